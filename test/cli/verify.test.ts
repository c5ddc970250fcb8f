import { expect, test } from "vitest";
import { shapes } from "../support/graphs.js";
import { flagsOf, serveOn, withStore } from "../support/places.js";
import { runGranch } from "../support/processes.js";
import { upsert } from "../support/service.js";
import { onEachStore } from "../support/stores.js";

/** Stores a changed record as the planner's own. */
async function tamper({ lists }, node, change) {
  const [text] = (await lists.read([node])).records;
  const record = change(JSON.parse(text));
  await lists.commit("test", { marked: [[node]] });
  await lists.save(JSON.parse(text).version, [
    { node, record: JSON.stringify(record), certified: true, room: 0, floor: 0 },
  ]);
  await lists.commit("test", { confirmed: [[node, (await lists.inbox(100)).receipts.at(-1).serial]] });
}

onEachStore((newStore) => {
  async function settledPath() {
    const { place, dump } = newStore();
    const server = await serveOn(place);
    await server.write(shapes.path(40).map(([a, b]) => upsert(String(a), String(b))));
    await server.settled();
    return { place, dump, server, verify: (...flags) => runGranch(["verify", ...flagsOf(place), ...flags]) };
  }

  test("verify passes beside a running server, and catches each kind of tampering without changing it", async () => {
    const { place, dump, server, verify } = await settledPath();
    await server.write([upsert("0", "3")]);
    await server.settled();
    expect(await verify()).toMatchObject({
      code: 0,
      stdout: "version 2: 40 lists audited, 0 broken, 0 waiting to be computed\n",
    });
    await server.stop();
    await withStore(place, async (store) => {
      const withNeighbors = (change) => (record) => ({ ...record, neighbors: change(record.neighbors) });
      await tamper(
        store,
        "10",
        withNeighbors((all) => all.slice(1)),
      );
      await tamper(
        store,
        "20",
        withNeighbors(([[id], ...others]) => [[id, 1, 2], ...others]),
      );
      await tamper(
        store,
        "30",
        withNeighbors((all) => [...all, ["31", 0, 12]]),
      );
      await tamper(
        store,
        "35",
        withNeighbors(() => "none"),
      );
    });
    const before = await dump();
    const { code, stdout } = await verify();
    expect(code).toBe(1);
    expect(stdout).toMatch(/^"10": at version 2, "\d+" is left out/m);
    expect(stdout).toMatch(/^"20": .* outside \[1, 2\]/m);
    expect(stdout).toMatch(/^"30": .*"31" is listed, but not eligible/m);
    expect(stdout).toMatch(/^"35": its record cannot be read/m);
    expect(stdout).toContain("40 lists audited, 4 broken");
    expect((await verify("--node", "5", "6")).stdout).toContain("2 lists audited, 0 broken");
    expect(await dump()).toBe(before);
  });

  test("a list that was right once is broken only if it is claimed for a graph that it does not fit", async () => {
    const { place, server, verify } = await settledPath();
    await server.stop();
    await withStore(place, ({ log }) => log.append("api", { events: [upsert("12", "30", 50)] }));
    expect((await verify("--node", "10")).code).toBe(0);
    await withStore(place, async (store) => {
      await tamper(store, "10", (record) => ({ ...record, room: 1e6 }));
      await store.lists.commit("test", { planned: 2 });
    });
    expect(await verify("--node", "10")).toMatchObject({
      code: 1,
      stdout: expect.stringContaining("at version 2"),
    });
  });

  test("an audit of nothing is no pass", async () => {
    const { place } = newStore();
    await withStore(place, ({ log }) => log.append("api", { events: [upsert("a", "b")] }));
    const verify = (...flags) => runGranch(["verify", ...flagsOf(place), ...flags]);
    expect(await verify()).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("no list could be audited"),
    });
    expect(await verify("--node", "c")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('no node "c"'),
    });
  });
});
