import fc from "fast-check";
import { expect, test } from "vitest";
import { rawSuggestions } from "../../src/store/list-record.js";

const piece = fc.constantFrom(
  '"',
  "\\",
  ",",
  "[",
  "]",
  '"suggestions":[',
  "suggestions",
  "\n",
  "\u2028",
  "😀",
  "7",
);
const id = fc
  .array(fc.oneof(piece, fc.string({ unit: "binary", maxLength: 2 })), { minLength: 1, maxLength: 6 })
  .map((pieces) => pieces.join(""));
const number = fc.double({ noNaN: true, noDefaultInfinity: true }).map((value) => value + 0);

test("a record's suggestions are read as JSON.parse reads them, whatever the ids hold", () => {
  fc.assert(
    fc.property(
      fc.array(fc.tuple(id, number, number)),
      fc.array(fc.tuple(id, number, number, number)),
      fc.integer({ min: 1, max: 12 }),
      (neighbors, suggestions, k) => {
        const text = JSON.stringify({
          version: 1,
          neighbors,
          suggestions,
          apSet: [1, 2, 3],
          later: [["x", 1, 2, 3]],
        });
        const isShown = (other) => other.length % 3 > 0;
        const { shown, read } = rawSuggestions(text, k, isShown);
        const expected = suggestions.filter(([other]) => isShown(other)).slice(0, k);
        expect(shown.map((one) => one.id)).toEqual(expected.map(([other]) => other));
        expect(shown.map((one) => JSON.parse(`[${[one.idJson, one.lower, one.upper, one.score]}]`))).toEqual(
          expected,
        );
        expect(read).toBe(
          expected.length < k ? suggestions.length : suggestions.indexOf(expected[k - 1]) + 1,
        );
      },
    ),
    { seed: 1, numRuns: 500 },
  );
});
