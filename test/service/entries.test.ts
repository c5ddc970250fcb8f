import fc from "fast-check";
import { expect, test } from "vitest";
import { entriesIn } from "../../src/lists/stored-entries.js";
import { suggestionJson } from "../../src/lists/suggestion-json.js";

test("a record's entries are what parsing it gives, whatever the ids spell", () => {
  const part = fc.constantFrom(
    '"',
    "\\",
    ",",
    ":",
    "]",
    "[",
    "ranker",
    "suggestions",
    "apSet",
    "é",
    "\n",
    "7",
  );
  const id = fc.array(part, { minLength: 1, maxLength: 3 }).map((parts) => parts.join(""));
  const number = fc.double({ noNaN: true, noDefaultInfinity: true });
  const record = fc.record({
    neighbors: fc.array(fc.tuple(id, number, number), { maxLength: 2 }),
    suggestions: fc.array(fc.tuple(id, number, number, number), { maxLength: 3 }),
    apSet: fc.tuple(number, number, number),
    ranker: fc.constantFrom(undefined, "ranker", "tuned"),
  });
  const property = fc.property(record, ({ neighbors, suggestions, apSet, ranker }) => {
    const read = entriesIn(JSON.stringify({ version: 1, neighbors, suggestions, apSet, room: 0, ranker }));
    expect(read.entries.map((entry) => entry.map(String))).toEqual(
      suggestions.map((entry) => entry.map(String)),
    );
    expect(read.ranker).toBe(ranker ?? "default");
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
});

test("a suggestion's JSON is what JSON.stringify gives, whatever its texts spell", () => {
  const unit = fc.constantFrom('"', "\\", "\n", "\0", "\x7f", "\ud800", "é", "😀", " ", "~", "a", "7");
  const id = fc.string({ unit, maxLength: 3 });
  const ids = fc.array(id, { maxLength: 3 });
  const number = fc.double({ noNaN: true, noDefaultInfinity: true });
  const reason = fc.record(
    { mutualCount: fc.nat(), mutualFriends: ids, followsYou: fc.boolean(), groups: ids, path: ids },
    { requiredKeys: ["mutualCount", "mutualFriends"] },
  );
  const property = fc.property(fc.tuple(id, number, number, number), reason, (entry, reason) => {
    const [id, lower, upper, score] = entry;
    expect(suggestionJson(entry, reason)).toBe(JSON.stringify({ id, score, lower, upper, reason }));
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});
