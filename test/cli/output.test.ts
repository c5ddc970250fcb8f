import { Writable } from "node:stream";
import { parse } from "csv-parse/sync";
import fc from "fast-check";
import { expect, test } from "vitest";
import { csvCell, jsonLine, Output, terminalText } from "../../src/cli/output.js";

const RUNS = { seed: 5, numRuns: 1000 };
const text = fc.string({ unit: fc.constantFrom(...`a1 ,;"'=+-@(\t\r\n\x1b\x7f\u009b\u202e\u2028＝é😀`) });
const CONTROL = /[\p{Cc}\u202e\u2028]/u;

test("ordinary ids and numbers are unchanged in CSV", () => {
  for (const id of ["ana", "007", "1e5", "-1", "+2.5", "ana@example.org", "Zoë Li", "a-b"])
    expect(csvCell(id)).toBe(id);
  expect([csvCell(-1.5), csvCell(true)]).toEqual(["-1.5", "true"]);
});

test.each([
  ["=1+1", "'=1+1"],
  ["@sum", "'@sum"],
  ["-1+1", "'-1+1"],
  [" +a", "' +a"],
  ["a;=1", `"a;'=1"`],
  ['Li, "A"', '"Li, ""A"""'],
  ["\t=1", `"'\t'=1"`],
  ["a\nb", '"a\nb"'],
  ["\r\x1b[2J", "\\u000d\\u001b[2J"],
])("%j is written as %j", (id, cell) => {
  expect(csvCell(id)).toBe(cell);
});

test("any text is one cell, and no formula whichever delimiter a spreadsheet expects", () => {
  fc.assert(
    fc.property(text, (id) => {
      const line = `x,${csvCell(id)},y`;
      const [cells] = parse(line);
      expect(cells).toHaveLength(3);
      expect(line.replace(/[\t\n]/g, "")).not.toMatch(CONTROL);
      const formulas = [cells[1], ...line.split(/[;\t\n]/)].filter(
        (cell) => /^ *[=+\-@＝]/.test(cell) && Number.isNaN(Number(cell)),
      );
      expect(formulas).toEqual([]);
    }),
    RUNS,
  );
});

test("terminal text and JSON lines hold no control character, and JSON loses nothing", () => {
  expect(terminalText("\x1b[2Jé\u202e")).toBe("\\u001b[2Jé\\u202e");
  fc.assert(
    fc.property(text, (id) => {
      expect(terminalText(id)).not.toMatch(CONTROL);
      expect(jsonLine({ id }).slice(0, -1)).not.toMatch(CONTROL);
      expect(JSON.parse(jsonLine({ id }))).toEqual({ id });
    }),
    RUNS,
  );
});

test("a write waits for a slow reader, and everything arrives in order", async () => {
  const pieces: string[] = [];
  let release = () => {};
  const output = new Output(
    new Writable({
      write(piece, _encoding, done) {
        pieces.push(String(piece));
        release = done;
      },
    }),
  );
  expect(output.write("a")).toBeUndefined();
  let written = false;
  const writing = output.write("b".repeat(1 << 16))?.then(() => {
    written = true;
  });
  await new Promise(setImmediate);
  expect(written).toBe(false);
  release();
  await writing;
  output.write("c");
  const flushing = output.flush();
  release();
  await flushing;
  expect(pieces.join("")).toBe(`a${"b".repeat(1 << 16)}c`);
});

const failingWith = (code) =>
  new Output(
    new Writable({ write: (_piece, _encoding, done) => done(Object.assign(new Error(code), { code })) }),
  );

test("a closed pipe ends quietly", async () => {
  const output = failingWith("EPIPE");
  await output.write("x".repeat(1 << 16));
  expect(output.closed).toBe(true);
  await output.write("more");
  await expect(output.flush()).resolves.toBeUndefined();
});

test("a full disk is an error", async () => {
  const output = failingWith("ENOSPC");
  output.write("x");
  await expect(output.flush()).rejects.toThrow("could not write the output: ENOSPC");
});
