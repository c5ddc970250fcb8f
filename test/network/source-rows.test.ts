import fc from "fast-check";
import { expect, test } from "vitest";
import { rowKey, withoutErased } from "../../src/network/source-rows/events.js";
import { SourceRows } from "../../src/network/source-rows/source-rows.js";

const keyOf = (key) => rowKey(String(key));
const row = (key, rest) => ({ op: "row", table: "t", key: keyOf(key), ...rest });
const edge = (source, target) => ({ op: "upsert", source, target });
const nobody = () => false;

const ENDS = { delete: "upsert", unblock: "block", unrequest: "request", leave: "join" };
const peopleOf = (says) => (says.op === "join" ? [says.node] : [says.source, says.target]);

function nameOf(event, directed) {
  const op = ENDS[event.op] ?? event.op;
  const ends = op === "join" ? [event.node, event.group] : [event.source, event.target];
  return [op, ...(op === "upsert" && !directed ? ends.sort() : ends)].join(" ");
}

/** The facts of a table, worked out from all its rows at once. */
function factsOf(statements, directed, both) {
  const facts = new Map();
  const isMutual = (a) =>
    statements.some((b) => b.op === a.op && b.source === a.target && b.target === a.source);
  for (const says of statements) {
    if (says.op === "upsert" && both && !isMutual(says)) continue;
    const name = nameOf(says, directed);
    facts.set(name, Math.max(facts.get(name) ?? 0, says.weight ?? 1));
  }
  return facts;
}

const id = fc.constantFrom("a", "b", "c", "d");
const weight = fc.constantFrom(undefined, 0.5, 2);
const statement = fc
  .oneof(
    { weight: 4, arbitrary: fc.record({ op: fc.constant("upsert"), source: id, target: id, weight }) },
    fc.record({ op: fc.constantFrom("block", "request"), source: id, target: id }),
    fc.record({ op: fc.constant("join"), node: id, group: id, weight }),
  )
  .filter(({ op, source, target }) => op === "join" || source !== target);
const place = { table: fc.constantFrom("t", "u"), key: fc.nat(20) };
const step = fc.oneof(
  { weight: 30, arbitrary: fc.record({ ...place, says: fc.option(statement, { nil: undefined }) }) },
  { weight: 10, arbitrary: fc.record({ ...place, gone: fc.constant(true) }) },
  fc.record({ truncate: place.table }),
  fc.record({ forget: id }),
  fc.constant({ restart: true }),
);

test("the derived events keep the facts equal to the tables, through erasures and restarts", () =>
  fc.assert(
    fc.property(
      fc.array(step, { maxLength: 120, size: "max" }),
      fc.boolean(),
      fc.boolean(),
      (steps, directed, both) => {
        let rows = new SourceRows(() => directed);
        const tables = new Map();
        const facts = new Map();
        const apply = (event) => {
          for (const derived of rows.apply("app", event, nobody)) {
            if (derived.op in ENDS) facts.delete(nameOf(derived, directed));
            else facts.set(nameOf(derived, directed), derived.weight ?? 1);
          }
        };
        for (const { table, key, says, gone, truncate, forget, restart } of steps) {
          if (restart) {
            const sections = rows.encode();
            rows = new SourceRows(() => directed);
            rows.restore(sections);
          } else if (forget) {
            rows.forget(forget);
            for (const [at, said] of tables) {
              if (!peopleOf(said).includes(forget)) continue;
              tables.delete(at);
              facts.delete(nameOf(said, directed));
            }
          } else if (truncate) {
            apply({ op: "truncate", table: truncate });
            for (const at of tables.keys()) if (at.startsWith(truncate)) tables.delete(at);
          } else {
            apply(
              row(key, { table, says, gone, both: both || undefined, personal: key % 2 === 0 || undefined }),
            );
            if (says) tables.set(table + key, says);
            else tables.delete(table + key);
          }
          expect(facts).toEqual(factsOf([...tables.values()], directed, both));
        }
      },
    ),
    { seed: 1, numRuns: 150 },
  ));

test("a row that is not remembered ends what its message tells, unless another row says it", () => {
  const rows = new SourceRows();
  const apply = (event) => rows.apply("app", event, nobody).map(({ op }) => op);
  apply(row(1, { says: edge("a", "b") }));
  expect(apply(row(2, { gone: true, said: edge("b", "a") }))).toEqual(["upsert"]);
  expect(apply(row(3, { gone: true, said: edge("a", "c") }))).toEqual(["delete"]);
  expect(apply(row(4, { gone: true, unsure: true }))).toEqual([]);
  expect(apply(row(5, { command: true, gone: true, said: edge("b", "a") }))).toEqual(["delete"]);
  expect(rows.countsOf("app")).toEqual({ rows: 1, unresolved: 1 });
});

test("an opt-out of both kinds outlasts a row for one of them", () => {
  const rows = new SourceRows();
  const apply = (event) => rows.apply("app", event, nobody);
  apply(row(1, { says: { op: "opt-out", node: "a" } }));
  apply(row(2, { says: { op: "opt-out", node: "a", scope: "mutuals" } }));
  apply(row(3, { says: { op: "opt-out", node: "a", scope: "suggestions" } }));
  expect(apply(row(3, { gone: true }))).toEqual([]);
  expect(apply(row(1, { gone: true }))).toEqual([{ op: "opt-in", node: "a", scope: "suggestions" }]);
});

test("emptying a table of people erases nobody", () => {
  const rows = new SourceRows();
  rows.apply("app", row(1, { says: { op: "add-node", node: "a" } }), nobody);
  expect(rows.apply("app", { op: "truncate", table: "t" }, nobody)).toEqual([]);
});

test("what is stored holds neither an erased id nor the digest of a key that is made of it", () => {
  const rows = new SourceRows();
  rows.apply("app", row("pair", { says: edge("erased-person", "b"), personal: true }), nobody);
  rows.apply("app", row("serial", { says: edge("b", "erased-person") }), nobody);
  rows.apply("app", row("pending", { about: ["c", "erased-person"], personal: true }), nobody);
  const holds = (...text) => Buffer.concat(rows.encode()).includes(Buffer.from(...text));
  expect([holds("erased-person"), holds(keyOf("pair"), "base64url")]).toEqual([true, true]);
  rows.forget("erased-person");
  expect([holds("erased-person"), holds(keyOf("pair"), "base64url")]).toEqual([false, false]);
  rows.apply("app", row("serial", { gone: true, unsure: true }), nobody);
  expect(rows.countsOf("app")).toEqual({ rows: 0, unresolved: 0 });
});

test("a row that moves to an erased person ends its old edge, and their block still holds", () => {
  const rows = new SourceRows();
  const isErased = (id) => id === "erased-person";
  const moved = row(1, { says: edge("a", "erased-person") });
  const block = { op: "block", source: "a", target: "erased-person" };
  rows.apply("app", row(1, { says: edge("a", "b") }), isErased);
  expect(JSON.stringify(withoutErased(moved, isErased))).not.toContain("erased-person");
  expect(rows.apply("app", moved, isErased)).toEqual([{ op: "delete", source: "a", target: "b" }]);
  expect(rows.apply("app", row(2, { says: block }), isErased)).toEqual([block]);
});

test("rows of a newer format are refused by name", () => {
  expect(() => new SourceRows().restore([Buffer.from('{"format":2}')])).toThrow("have format 2");
});
