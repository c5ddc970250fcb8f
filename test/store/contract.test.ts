import { afterEach, expect, test } from "vitest";
import { configSchema } from "../../config/schema.js";
import { connectBackend } from "../../src/runtime/start.js";
import { seal } from "../../src/store/envelope.js";
import { MAX_DEAD_LETTERS, NoStore } from "../../src/store/store.js";
import { letter, upsert } from "../support/service.js";
import { onEachStore } from "../support/stores.js";

const SETTINGS = { k: 10, horizon: 6, epsilon: 0.1, measure: "commute" };
const LONG = 600_000;
const backends = [];
afterEach(async () => {
  for (const backend of backends.splice(0).reverse()) await backend.close();
});

async function connect(place, options = {}) {
  const backend = await connectBackend(configSchema.parse(place), options);
  backends.push(backend);
  return backend;
}

const list = (node, version, certified = true) => ({
  node,
  record: JSON.stringify({ version }),
  certified,
  room: 1,
  floor: 2,
});
const versionsIn = async (log, after = 0) =>
  (await log.read(after, 100)).entries.map(({ version }) => version);

onEachStore((newStore) => {
  /** A new store, of which "p" is the planner. */
  async function open() {
    const { place, dump } = newStore();
    const backend = await connect(place);
    const store = await backend.open(SETTINGS);
    await store.control.lead("p", LONG);
    const append = (origin = "api", more = {}) =>
      store.log.append(origin, { events: [upsert("a", "b")], ...more });
    return { ...store, place, dump, backend, append };
  }

  test("concurrent appends get versions without gaps, and are read back as they were written", async () => {
    const { log } = await open();
    const batches = Array.from({ length: 40 }, (_, i) => [upsert(`"é\u0000${i}`, "𝒳", 1e-100 * (i + 1))]);
    const versions = await Promise.all(batches.map((events) => log.append("kafka", { events })));
    expect(versions.toSorted((a, b) => a - b)).toEqual(batches.map((_, i) => i + 1));
    const entryOf = (version) => ({
      version,
      origin: "kafka",
      time: expect.any(Number),
      token: expect.stringMatching(/^[0-9a-f]{16}$/),
      events: batches[versions.indexOf(version)],
    });
    expect(await log.read(37, 2)).toEqual({ head: 40, entries: [38, 39].map(entryOf) });
    expect(await log.read(40, 5)).toEqual({ head: 40, entries: [] });
    expect(await log.read(0, 0)).toEqual({ head: 40, entries: [] });
  });

  test("a cursor moves with its events, and a batch from a stale cursor stores nothing", async () => {
    const { log, append } = await open();
    const move = (from, to) => ({ cursors: [{ key: "topic/0", from, to }], deadLetters: [letter("bad")] });
    const racing = await Promise.all([
      append("kafka", move(undefined, "5")),
      append("kafka", move(undefined, "7")),
    ]);
    expect(racing).toEqual([1, undefined]);
    expect(await log.checkpoint()).toMatchObject({
      version: 1,
      cursors: new Map([["kafka", { "topic/0": "5" }]]),
      deadLetters: [{ source: "kafka", payload: "bad" }],
    });
    expect(await log.append("kafka", { events: [], ...move("5", "") })).toBe(1);
    expect(await log.cursors()).toEqual(new Map());
  });

  test("only the newest dead letters are kept, and one can be removed", async () => {
    const { log, append, control } = await open();
    for (const first of [0, 600])
      await append("kafka", {
        deadLetters: Array.from({ length: 600 }, (_, i) => letter(String(first + i))),
      });
    const letters = await log.deadLetters(5000);
    expect(letters.map(({ payload }) => Number(payload))).toEqual(
      Array.from({ length: MAX_DEAD_LETTERS }, (_, i) => 1199 - i),
    );
    await log.removeDeadLetters([letters[0].id, "-inf", "nonsense"]);
    expect(await log.deadLetters(1)).toEqual([letters[1]]);
    expect((await control.state()).deadLetters).toBe(MAX_DEAD_LETTERS - 1);
  });

  test("a former planner can neither renew, nor mark, nor write any part of a snapshot", async () => {
    const { control, lists, snapshots, dump } = await open();
    expect([await control.lead("q", LONG), await control.renew("p", LONG)]).toEqual([false, true]);
    await control.leave("p");
    expect(await control.lead("q", LONG)).toBe(true);
    await control.leave("q");
    expect(await control.renew("p", LONG)).toBe(false);
    await expect(lists.commit("p", { planned: 3, marked: [["a"]] })).rejects.toMatchObject({
      code: "fenced",
    });
    await expect(snapshots.save("p", 0, Buffer.from("outdated"))).rejects.toMatchObject({ code: "fenced" });
    expect(await lists.read(["a"])).toMatchObject({ planned: -1, dirty: [false] });
    expect(await dump()).not.toContain("outdated");
  });

  test("an older list never overwrites a newer one, and an unmarked list is never replaced", async () => {
    const { lists } = await open();
    await lists.commit("p", { marked: [["a"]] });
    await lists.save(10, [list("a", 10), list("unmarked", 10)]);
    await lists.save(9, [list("a", 9)]);
    const { receipts } = await lists.inbox(10);
    expect(receipts).toEqual([
      { serial: expect.any(Number), version: 10, time: expect.closeTo(Date.now(), -5), lists: [["a", 1, 2]] },
    ]);
    await lists.commit("p", { confirmed: [["a", receipts[0].serial]], receipts: receipts[0].serial });
    await lists.save(11, [list("a", 11)]);
    expect(await lists.read(["a", "unmarked"])).toMatchObject({
      records: ['{"version":10}', undefined],
      dirty: [false, false],
    });
    expect(await lists.inbox(10)).toMatchObject({ receipts: [], waiting: 0 });
  });

  test("a receipt clears no mark that was set, and vouches for no list that was saved, after it", async () => {
    const { lists } = await open();
    await lists.commit("p", { marked: [["a", "b"]] });
    await lists.save(1, [list("a", 1), list("b", 1)]);
    const [{ serial }] = (await lists.inbox(10)).receipts;
    await lists.commit("p", { marked: [["a"]] });
    await lists.save(2, [list("b", 2)]);
    await lists.commit("p", { confirmed: ["a", "b"].map((node) => [node, serial]) });
    expect((await lists.read(["a", "b"])).dirty).toEqual([true, true]);
  });

  test("a list from before an erasure is refused, and its node is claimed again", async () => {
    const { lists } = await open();
    await lists.commit("p", { marked: [["a"]], oldestAccepted: 5 });
    await lists.claim(1, LONG);
    await lists.save(4, [list("a", 4)]);
    expect((await lists.read(["a"])).records).toEqual([undefined]);
    expect((await lists.claim(1, LONG)).nodes).toEqual(["a"]);
  });

  test("a claim is exclusive until it runs out", async () => {
    const { lists } = await open();
    await lists.commit("p", { marked: [["held", "lapsed"]] });
    expect((await lists.claim(1, LONG)).nodes).toEqual(["held"]);
    expect((await lists.claim(1, 1)).nodes).toEqual(["lapsed"]);
    await expect.poll(async () => (await lists.inbox(1)).waiting).toBe(1);
    expect((await lists.claim(5, LONG)).nodes).toEqual(["lapsed"]);
  });

  test("a node that is claimed again and again, but never saved, keeps its age", async () => {
    const { lists, control } = await open();
    await lists.commit("p", { marked: [["stuck"]] });
    const ageAfterClaim = async () => {
      await lists.claim(1, 1);
      return (await control.state()).oldestPendingMs;
    };
    await expect.poll(ageAfterClaim).toBeGreaterThan(300);
  });

  test("urgent nodes go first, yet a stream of them starves nobody", async () => {
    const { lists, control } = await open();
    await lists.commit("p", { marked: [[], ["far"], ["calm"]] });
    await expect.poll(async () => (await control.state()).oldestPendingMs).toBeGreaterThan(1);
    const served = [];
    for (let i = 0; i < 8; i++) {
      await lists.commit("p", { marked: [[`urgent${i}`]] });
      served.push(...(await lists.claim(1, LONG)).nodes);
    }
    expect(served[0]).toBe("urgent0");
    expect(served).toEqual(expect.arrayContaining(["far", "calm"]));
  });

  test("removing a node takes its list, its mark and its place in the queue", async () => {
    const { lists, control } = await open();
    await lists.commit("p", { marked: [["a"]] });
    await lists.save(1, [list("a", 1, false)]);
    expect(await control.state()).toMatchObject({ lists: 1, uncertified: 1, pending: 1 });
    await lists.commit("p", { removed: ["a", "a"] });
    expect(await control.state()).toMatchObject({ lists: 0, uncertified: 0, pending: 0 });
    expect((await lists.claim(5, LONG)).nodes).toEqual([]);
  });

  test("the log is trimmed only behind the older of two snapshots", async () => {
    const { log, snapshots, append, control } = await open();
    const large = Buffer.alloc(2_500_000, "chunks!");
    for (let i = 0; i < 5; i++) await append();
    await snapshots.save("p", 2, Buffer.from("two"));
    expect(await versionsIn(log)).toEqual([1, 2, 3, 4, 5]);
    await snapshots.save("p", 5, large);
    expect([await versionsIn(log), await versionsIn(log, 3)]).toEqual([
      [3, 4, 5],
      [4, 5],
    ]);
    expect(String(await snapshots.read("older"))).toBe("two");
    expect((await snapshots.read("newer")).equals(large)).toBe(true);
    await snapshots.save("p", 5, large);
    expect((await control.state()).logEntries).toBe(0);
    await append();
    expect(await versionsIn(log)).toEqual([6]);
  });

  test("no append is lost while an erasure is scrubbed from the store", async () => {
    const { log, lists, snapshots, append, dump } = await open();
    await log.append("api", { events: [{ op: "erase", node: "forget-me" }] });
    await lists.commit("p", { oldestAccepted: 1 });
    await snapshots.save("p", 1, Buffer.from("one"));
    let trimmed = false;
    const trimming = snapshots.save("p", 1, Buffer.from("one")).then(() => (trimmed = true));
    const versions = [];
    const keepWriting = async () => {
      while (!trimmed) versions.push(await append());
    };
    await Promise.all([trimming, keepWriting(), keepWriting(), keepWriting()]);
    const { entries } = await log.read(0, 100_000);
    expect(entries.map(({ version }) => version)).toEqual(versions.sort((a, b) => a - b));
    expect(await dump()).not.toContain("forget-me");
  });

  test("a snapshot is installed only into an empty store, with all that stands beside it", async () => {
    const sealed = (text) => seal({ name: "snapshot", magic: "GRANCHSN", format: 2 }, [Buffer.from(text)]);
    const seven = sealed("seven");
    const { backend, snapshots, signal, log } = await open();
    await log.append("early", { events: [], cursors: [{ key: "0", from: undefined, to: "9" }] });
    const deadLetters = ["first", "second"].map((text) => ({ ...letter(text), source: "kafka", time: 1 }));
    const checkpoint = {
      version: 7,
      cursors: new Map([["kafka", { t: "3" }]]),
      deadLetters,
      paused: ["kafka"],
    };
    expect(await snapshots.install(seven, checkpoint)).toBe(true);
    await log.read(0, 0).catch(() => {});
    expect(signal.aborted).toBe(true);
    const store = await backend.open();
    expect(await store.snapshots.install(sealed("eight"), { ...checkpoint, version: 8 })).toBe(false);
    expect(await store.log.checkpoint()).toEqual(checkpoint);
    for (const which of ["newer", "older"])
      expect(String(await store.snapshots.read(which))).toBe(seven.toString());
  });

  test("other settings keep the lists and take a version, and opening a store does not change them", async () => {
    const { backend, lists, append } = await open();
    await append();
    await lists.commit("p", { marked: [["a"]] });
    await lists.save(1, [list("a", 1)]);
    const other = { ...SETTINGS, k: 3 };
    const kept = await backend.open(other);
    expect(kept.settings).toEqual(SETTINGS);
    await kept.configure(other, [{ op: "configure", policy: {} }]);
    expect(kept.signal.aborted).toBe(true);
    const changed = await backend.open();
    expect(changed.settings).toEqual(other);
    expect(await changed.control.state()).toMatchObject({ head: 2, lists: 1 });
  });

  test("a repeated key stores nothing and gives the first version, and another request under it is refused", async () => {
    const { backend, log, append, dump, impressions } = await open();
    const idempotency = { key: "about-ana", digest: "one" };
    expect(await log.recall(idempotency)).toBeUndefined();
    expect(await Promise.all([1, 2, 3].map(() => append("api", { idempotency })))).toEqual([1, 1, 1]);
    await append();
    const other = { ...idempotency, digest: "two" };
    for (const attempt of [
      () => append("api", { idempotency: other }),
      () => log.recall(other),
      () => impressions.swap([], {}, other),
    ])
      await expect(attempt()).rejects.toMatchObject({ code: "conflict" });
    const again = await backend.open();
    expect([await again.log.recall(idempotency), await versionsIn(again.log)]).toEqual([1, [1, 2]]);
    expect(await dump()).not.toContain("about-ana");
  });

  test("a key is forgotten after its time, and cleared away by later ones", async () => {
    const backend = await connect({ ...newStore().place, idempotencyHours: 0.0001 });
    const { log } = await backend.open(SETTINGS);
    const append = (key, digest) =>
      log.append("api", { events: [upsert("a", "b")], idempotency: { key, digest } });
    await append("early", "one");
    await append("again", "one");
    await expect.poll(() => log.recall({ key: "again", digest: "one" })).toBeUndefined();
    expect(await append("again", "two")).toBe(3);
    const kept = [];
    for await (const page of log.retries()) kept.push(...page);
    expect(kept).toHaveLength(1);
  });

  test("impressions change all or none, with their counters, and once for a key", async () => {
    const { impressions } = await open();
    const change = (node, from, to) => ({ node, from, to });
    const counts = Object.fromEntries([["__proto__", 2]]);
    const first = [
      [change("a", undefined, "1"), change("b", undefined, "")],
      counts,
      { key: "k", digest: "d" },
    ];
    expect([await impressions.swap(...first), await impressions.swap(...first)]).toEqual([true, true]);
    expect(await impressions.swap([change("a", "1", "2"), change("b", undefined, "2")], counts)).toBe(false);
    expect(await impressions.read(["c", "a", "b"])).toEqual([undefined, "1", ""]);
    expect(await impressions.swap([change("b", "", undefined)], counts)).toBe(true);
    const all = [];
    for await (const page of impressions.scan()) all.push(...page);
    expect([all, Object.entries(await impressions.counts())]).toEqual([[["a", "1"]], [["__proto__", 4]]]);
  });

  test("a note is kept until it is removed", async () => {
    const { control } = await open();
    for (const name of ["kept", "removed"]) await control.note(name, "é");
    await control.note("removed", undefined);
    expect(await control.notes()).toEqual(new Map([["kept", "é"]]));
  });

  test("a reader creates no store", async () => {
    const { place, dump } = newStore();
    const before = await dump();
    await expect(connect(place, { readOnly: true }).then((backend) => backend.open())).rejects.toThrow(
      NoStore,
    );
    expect(await dump()).toBe(before);
  });
});
