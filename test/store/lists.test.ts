import { expect, onTestFinished, test } from "vitest";
import { configSchema } from "../../config/schema.js";
import { connectBackend } from "../../src/runtime/start.js";
import { upsert } from "../support/service.js";
import { onEachStore } from "../support/stores.js";

const list = (node, version, entries?) => ({
  node,
  record: `{"version":${version}}`,
  certified: true,
  room: 1,
  floor: 2,
  entries,
});

onEachStore((newStore) => {
  async function open() {
    const backend = await connectBackend(configSchema.parse(newStore().place));
    onTestFinished(() => backend.close());
    const store = await backend.open({ k: 10, horizon: 6, epsilon: 0.1, measure: "commute" });
    await store.control.lead("p", 600_000);
    await store.lists.commit("p", { planned: 0 });
    return store;
  }

  test("a list is stale since the first change that it may lack", async () => {
    const { lists, log } = await open();
    const sinceOf = async (node) => (await lists.read([node])).staleSince[0];
    expect(await sinceOf("a")).toBeUndefined();
    for (const friend of ["b", "c"]) await log.append("api", { events: [upsert("a", friend)] });
    expect(await sinceOf("a")).toBe((await log.read(0, 1)).entries[0].time);

    await lists.commit("p", { marked: [["a"]], marking: { version: 2, since: 1000 }, planned: 2 });
    await lists.commit("p", { marked: [["a"]], marking: { version: 2, since: 2000 } });
    expect([await sinceOf("a"), await sinceOf("b")]).toEqual([1000, undefined]);
    await lists.save(2, [list("a", 2)], 3000);
    expect(await sinceOf("a")).toBe(3000);
  });

  test("a list from before its mark is refused, and the receipt has only the others", async () => {
    const { lists } = await open();
    await lists.commit("p", { marked: [["late"]], marking: { version: 5, since: 0 } });
    await lists.commit("p", { marked: [["a,\nb", "c"]], marking: { version: 4, since: 0 } });
    const entries = [0.5, 0.25, 1, 1, ["],\n["]];
    await lists.save(4, [list("a,\nb", 4, entries), list("late", 4), list("c", 4)]);
    expect((await lists.inbox(5)).receipts[0].lists).toEqual([
      ["a,\nb", 1, 2, entries],
      ["c", 1, 2],
    ]);
    expect((await lists.read(["late"])).records).toEqual([undefined]);
  });

  test("a dormant node is dirty, but neither queued nor pending, until it is marked again", async () => {
    const { lists, control } = await open();
    await lists.commit("p", { marked: [["a"]], marking: { version: 0, since: 7 } });
    await lists.commit("p", { dormant: ["a"] });
    expect(await lists.read(["a"])).toMatchObject({ dirty: [true], dormant: [true], staleSince: [7] });
    expect((await lists.claim(5, 1000)).nodes).toEqual([]);
    expect((await control.state()).pending).toBe(0);
    await lists.commit("p", { marked: [[], ["a"]] });
    expect(await lists.read(["a"])).toMatchObject({ dormant: [false], staleSince: [7] });
    expect((await control.state()).pending).toBe(1);
  });

  test("readers come in pages, each with their last read, until they are removed", async () => {
    const { lists } = await open();
    await lists.noteReads(["a", "b", "c", "d"], 600_000);
    await lists.noteReads(["a"], 600_000);
    await lists.commit("p", { removed: ["c"] });
    const first = await lists.readers(0, 2);
    const rest = await lists.readers(first[1][1], 2);
    expect([...first, ...rest].map(([node]) => node)).toEqual(["b", "d", "a"]);
    expect((await lists.inbox(1)).lastRead).toBe(rest[0][1]);
  });
});
