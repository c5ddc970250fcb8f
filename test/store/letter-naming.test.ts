import { expect, test } from "vitest";
import { letterNaming } from "../../jobs/erasure/letter-naming.js";
import { letter } from "../support/service.js";

const binary = (...parts) => ({
  ...letter(Buffer.concat(parts.map((part) => Buffer.from(part))).toString("base64")),
  encoding: "base64",
});
const FRAME = [0, 0, 0, 0, 200];

test.each([
  ["zoé", letter(String.raw`{"source":"zo\u00e9","weight":-1}`)],
  ["zoé", letter(String.raw`{"source":"\u007Ao\u00E9`)],
  ["zoé", letter(String.raw`{"source:"zo\u00e9","target":"b"}`)],
  ["a/😀", letter(String.raw`["a\/\ud83d\ude00"]`)],
  ['say "hi"', letter(JSON.stringify({ after: JSON.stringify({ user: 'say "hi"' }) }))],
  ["7", letter('{"source":7,"target":8,"weight":0}')],
  ["7", letter('{"source":"7"')],
  ["7", letter("7,8,heavy")],
  ["7", letter('{"after":{"user_id":"Bw=="}}')],
  ["200", letter('{"after":{"user_id":"AMg="}}')],
  ["Ana Li", letter("could not load Ana Li.")],
  ["7", { ...letter("{oops"), key: '{"user":7}' }],
  ["ana", { ...letter("{oops"), key: Buffer.from("ana").toString("base64") }],
  ["7", binary(FRAME, [2], "7", "x")],
  ["ana", binary(FRAME, [10, 3], "ana", "x")],
  ["1000000", binary(FRAME, [0x80, 0x89, 0x7a])],
  ["ana", binary(FRAME, '{"source":"ana"}')],
  ["12", { ...binary(FRAME, [24]), cause: 'the person "12" has no status' }],
])("%s is named in %j", (id, named) => {
  expect(letterNaming(["other", id])(named)).toBe(true);
});

test.each([
  ["7", letter('{"source":"17","target":"user-7","weight":0.7,"since":"2026-07-07 7:07"}')],
  ["7", letter('{"source":"a","target":"7 b","weight":7,"ts_ms":7,"rank":-7,"size":7.5}')],
  ["7", letter("a-7,7b,0.7,7.1")],
  ["7", { ...letter("{oops"), place: { offset: 7 }, cause: 'unexpected "7" at position 7' }],
  ["7", binary(FRAME, [6], "177")],
  ["ana", letter('{"source":"ana maria","target":"banana"}')],
  ["ana", binary(FRAME, [12], "banana")],
])("%s is not named in %j", (id, other) => {
  expect(letterNaming([id])(other)).toBe(false);
});
