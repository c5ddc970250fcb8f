import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { CONFIRMED_CURSOR } from "../../../connectors/connector.js";
import { openQuestions } from "../../../connectors/removal-guard.js";
import { forgottenTables } from "../../../connectors/tables/row-memory.js";
import { decodeSnapshot, encodeSnapshot } from "../../../src/store/snapshot.js";
import { fromMariaDb } from "./kafka-captures.js";
import { tableSource, upsert } from "./kafka-support.js";

const people = (settings = {}, place = {}) =>
  tableSource({ meaning: "person", ...settings, fields: { source: "id", ...settings.fields } }, place);
const written = (id, rest, op = "c") => ({ key: { id }, value: { op, after: { id, ...rest } } });
const deleted = (id) => ({ key: { id }, value: { op: "d", before: { id } } });
const range = (count, from = 0) => Array.from({ length: count }, (_, i) => from + i);
const erasedAmong = ({ sink }, ids) => ids.filter((id) => sink.network.isErased(String(id)));

async function confirm({ sink }) {
  const from = (await sink.cursors())[CONFIRMED_CURSOR];
  await sink.append({ events: [], cursors: [{ key: CONFIRMED_CURSOR, from, to: String(Date.now()) }] });
}

describe.each([
  ["schemas", { format: "debezium" }],
  ["bare", { format: "debezium" }],
  ["bare", { format: "debezium", rememberRows: false }],
  ["flat", { format: "rows" }],
])("MariaDB's users, %s, with %j", (variant, settings) => {
  test.each(["deleted_at", "closed_at", "closed_on"])(
    "lose only the deleted and the one with a real %s, one message at a time",
    async (column) => {
      const table = people({ ...settings, fields: { deleted: column } });
      for (const message of fromMariaDb(variant, "users")) await table.send(message);
      await table.wait();
      expect(erasedAmong(table, [1, 2, 3, 4, 5, 6, 50])).toEqual([3, 4]);
      expect([table.sink.deadLetters, table.warnings()]).toEqual([[], []]);
    },
  );
});

test("a person keeps their friends through a delete and an insert, also across a restart", async () => {
  const first = people();
  await first.send(written(1), written(2));
  await first.sink.append({ events: [upsert("1", "2")] });
  await first.send(deleted(1), deleted(2));
  await first.wait(3);
  const second = people({}, { network: decodeSnapshot(encodeSnapshot(first.sink.network)).network });
  await second.wait(3);
  await second.send(written(1));
  expect(second.sink.network.graph.link("1", "2")).toBe(1);
  await second.wait();
  expect(erasedAmong(second, [1, 2])).toEqual([2]);
  expect(second.sink.network.rows.size).toBe(1);
});

test("nobody is erased while the source has yet to read what came after the delete", async () => {
  const table = people();
  await table.send(written(1), deleted(1));
  const stuckAt = Date.now();
  await table.wait(1);
  const { erasures } = table.decoder.source;
  const release = erasures.release.bind(erasures);
  erasures.release = (sink) => release(sink, stuckAt);
  await table.wait(300);
  expect(erasedAmong(table, [1])).toEqual([]);
});

test("only people whose rows stay gone are erased, whatever came before", () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(fc.tuple(fc.nat(3), fc.constantFrom("live", "soft", "gone", "pending"), fc.boolean()), {
        maxLength: 25,
      }),
      async (steps) => {
        const table = people({
          fields: { deleted: "gone", op: "status" },
          ops: { active: "upsert", pending: "ignore" },
        });
        const states = new Map(range(4).map((id) => [id, "live"]));
        let batch = range(4).map((id) => written(id, { status: "active" }));
        for (const [id, state, endsBatch] of steps) {
          // A row that is inserted with an ignored status has never named anyone.
          if (state === "pending" && states.get(id) !== "live") continue;
          if (state === "gone" && states.get(id) === "gone") continue;
          const row = { status: state === "pending" ? state : "active", gone: state === "soft" };
          batch.push(state === "gone" ? deleted(id) : written(id, row, "u"));
          states.set(id, state === "pending" ? "live" : state);
          if (endsBatch) await table.send(...batch);
          if (endsBatch) batch = [];
        }
        await table.send(...batch);
        await table.wait();
        expect(erasedAmong(table, range(4))).toEqual(range(4).filter((id) => states.get(id) !== "live"));
      },
    ),
    { seed: 3 },
  ));

test("a row that comes to name someone else, or nobody, erases nobody", async () => {
  const table = people({ fields: { source: "name" } });
  await table.send(written(1, { name: "ana" }), written(2, { name: "bo" }));
  await table.send(written(1, { name: "anna" }, "u"), written(2, { name: null }, "u"));
  await table.wait();
  expect(erasedAmong(table, ["ana", "anna", "bo"])).toEqual([]);
});

test("a source that is given another meaning erases nobody, not even those who waited", async () => {
  const first = people();
  await first.send(written(1), written(2), written(3), deleted(3));
  const { sink } = first;
  const second = people(
    { meaning: "attributes", fields: { attributes: ["city"] } },
    { network: sink.network, sink },
  );
  await sink.append({ events: await forgottenTables(second.decoder.source, sink) });
  await second.send(written(1, { city: "Oslo" }, "u"), deleted(2));
  expect([erasedAmong(second, [1, 2, 3]), sink.network.rows.size]).toEqual([[], 1]);
});

test.each([
  ["0000-00-00 00:00:00", false],
  ["0001-01-01T00:00:00Z", false],
  ["1969-12-31T19:00:00-05:00", false],
  ["9999-12-31 23:59:59", false],
  [253402214400000, false],
  ["infinity", false],
  ["0.00", false],
  ["AA==", false],
  ["Tg==", false],
  ["AQ==", true],
  ["Y", true],
  [1767225600, true],
  ["active", "doubtful"],
  [2, "doubtful"],
  ["2100-01-01", "doubtful"],
  [{}, "doubtful"],
])("%j in a soft-delete column erases: %s", async (gone, erases) => {
  const table = people({ fields: { deleted: "gone" } });
  await table.send(written(1), written(1, { gone }, "u"));
  await table.wait();
  expect(erasedAmong(table, [1])).toEqual(erases === true ? [1] : []);
  expect(table.sink.deadLetters).toHaveLength(Number(erases === "doubtful"));
});

test("a status that asks for an erasure waits too, and is called off by the next status", async () => {
  const table = people({ fields: { op: "s" }, ops: { open: "upsert", closed: "erase" } });
  for (const s of ["open", "closed"]) await table.send(written(1, { s }, "u"), written(2, { s }, "u"));
  await table.send(written(1, { s: "open" }, "u"));
  await table.wait();
  expect(erasedAmong(table, [1, 2])).toEqual([2]);
});

describe("a large share", () => {
  async function losing(count, settings = {}) {
    const table = people(settings);
    await table.send(...range(200).map((id) => written(id)));
    await confirm(table);
    await table.send(...range(count).map(deleted));
    await table.wait(100);
    return table;
  }

  test("waits for a confirmation that is newer than the question, also after a restart", async () => {
    const { sink } = await losing(150);
    const table = people({}, { network: sink.network, sink });
    await table.wait();
    expect(table.question()).toMatch(/erase 150 of its 200 people.*POST \/v1\/sources\/kafka\/confirm/);
    expect(openQuestions(await sink.cursors(), "kafka")).toEqual([table.question()]);
    expect(erasedAmong(table, range(200))).toEqual([]);
    await confirm(table);
    await table.wait();
    expect(erasedAmong(table, range(200))).toEqual(range(150));
    expect([table.question(), openQuestions(await sink.cursors(), "kafka")]).toEqual([undefined, []]);

    await table.send(...range(30, 150).map(deleted));
    await table.wait();
    expect(table.question()).toContain("erase 30 of its 50 people");
  });

  test("is no question once the rows are back, however slowly they come", async () => {
    const table = await losing(200);
    for (let first = 0; first < 200; first += 5) {
      await table.send(...range(5, first).map((id) => written(id)));
      await table.wait(2);
    }
    await table.wait();
    expect([table.question(), erasedAmong(table, range(200))]).toEqual([undefined, []]);
  });

  test("is noticed when it comes in small parts", async () => {
    const table = await losing(15);
    await table.send(...range(15, 15).map(deleted));
    await table.wait();
    expect(erasedAmong(table, range(200))).toEqual(range(15));
    expect(table.question()).toContain("erase 30 of its 200 people");
  });

  test("goes unasked with maxErasedShare: 1", async () => {
    expect(erasedAmong(await losing(200, { maxErasedShare: 1 }), range(200))).toHaveLength(200);
  });
});

test("a row that exists again is pointed out, and add-node lets it count again", async () => {
  const table = people({ fields: { attributes: ["country"] } });
  const { network } = table.sink;
  await table.send(written(1), deleted(1));
  await table.wait();
  await table.send(written(1, { country: "se" }));
  expect(table.warnings()).toEqual([expect.stringContaining("send add-node")]);
  network.apply({ version: network.version + 1, origin: "api", events: [{ op: "add-node", node: "1" }] });
  await table.send(written(1, { country: "se" }, "u"));
  expect([network.attributes.has("1", [["country", "se"]]), table.warnings()]).toEqual([true, []]);
});
