import { expect, onTestFinished, test } from "vitest";
import { configSchema } from "../../config/schema.js";
import { PlannerLoop } from "../../jobs/leader/planner-loop.js";
import { ChangeSignal } from "../../src/common/waiting.js";
import { ChangeRecorder } from "../../src/planner/unplanned-changes.js";
import { connectBackend } from "../../src/runtime/start.js";
import { loadSnapshot } from "../../src/store/load.js";
import { Replica } from "../../src/store/replica.js";
import { decodeSnapshot } from "../../src/store/snapshot.js";
import { silentLog, upsert } from "../support/service.js";
import { onEachStore } from "../support/stores.js";

const search = { k: 10, horizon: 6, epsilon: 0.1, measure: "commute" };

/** A planner without workers. `lists` replaces methods of the store's. */
async function lead(store, lists = {}) {
  await store.control.lead("p", 600_000);
  const { replica, account } = await Replica.load(store);
  const recorder = new ChangeRecorder(replica.network, account);
  const stop = new AbortController();
  const own = Object.fromEntries(
    ["inbox", "commit", "scan", "scanDirty", "readers"].map((name) => [
      name,
      store.lists[name].bind(store.lists),
    ]),
  );
  const parts = {
    name: "p",
    store: { ...store, lists: { ...own, ...lists } },
    replica,
    recorder,
    maker: { search, drift: search, mostEntries: 25, localityOf: (node) => node },
    config: configSchema.parse({ snapshotSeconds: 0.1, erasureSeconds: 0.1 }),
    queue: { async topUp() {} },
    news: new ChangeSignal(),
    log: silentLog,
  };
  const ended = new PlannerLoop(parts, [], recorder.takeOrigin(), stop.signal).run().catch((error) => error);
  function end() {
    stop.abort();
    return ended;
  }
  return { ended, end };
}

onEachStore((newStore) => {
  async function open() {
    const backend = await connectBackend(configSchema.parse(newStore().place));
    onTestFinished(() => backend.close());
    return backend.open(search);
  }

  test("a planner that is fenced in mid-sweep ends, and hides the erasure behind no snapshot", async () => {
    const store = await open();
    await store.log.append("api", { events: [upsert("a", "b"), { op: "erase", node: "b" }] });
    let scans = 0;
    let onFenced: () => void;
    const fenced = new Promise((resolve) => (onFenced = resolve));
    const { ended } = await lead(store, {
      commit: (name, plan) =>
        store.lists.commit(name, plan).catch((error) => {
          setImmediate(onFenced);
          throw error;
        }),
      async *scan() {
        // The first scan is the takeover's; the sweep's outlasts the loop.
        if (++scans === 2) {
          await store.control.leave("p");
          await store.lists.requestRebuild();
          await fenced;
        }
        yield* store.lists.scan();
      },
    });
    expect(await ended).toMatchObject({ code: "fenced" });
    expect(await store.snapshots.read("newer")).toBeUndefined();
  });

  test("a damaged snapshot is replaced even if nothing is written, and two are refused", async () => {
    const store = await open();
    await store.log.append("api", { events: [upsert("a", "b")] });
    let planner = await lead(store);
    await expect.poll(async () => (await store.control.state()).logEntries).toBe(0);
    await planner.end();
    await store.snapshots.save("p", 1, Buffer.from("rubbish"));
    planner = await lead(store);
    const versionOf = async (which) => decodeSnapshot(await store.snapshots.read(which)).network.version;
    await expect.poll(async () => [await versionOf("newer"), await versionOf("older")]).toEqual([1, 1]);
    await planner.end();
    for (let i = 0; i < 2; i++) await store.snapshots.save("p", 1, Buffer.from("rubbish"));
    await expect(loadSnapshot(store)).rejects.toThrow(/newer snapshot is damaged.*older.*granch import/);
  });
});
