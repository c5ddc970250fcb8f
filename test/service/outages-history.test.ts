import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, onTestFinished, test } from "vitest";
import { configSchema } from "../../config/schema.js";
import { takeBackup } from "../../src/operations/backup.js";
import { inspect } from "../../src/operations/inspect.js";
import { readStoredNetwork } from "../../src/operations/read-network.js";
import { restore } from "../../src/operations/restore.js";
import { startProxy } from "../faults/proxy.js";
import { hasRedis, startRedis } from "../servers/redis.js";
import { follow, promote, startPair } from "../servers/redis-groups.js";
import { until } from "../servers/support.js";
import { networkOf, shapes } from "../support/graphs.js";
import {
  expectSettledOn,
  incidentOf,
  send,
  serviceOn,
  suggestedTo,
  timeIn,
  write,
} from "../support/operator.js";
import { withStore } from "../support/places.js";
import { upsert } from "../support/service.js";

/** Everyone is a friend of the hub, so each is suggested all the others. */
const STAR = ["me", "blocked", "erased", "hidden", "fine"].map((id) => ["hub", id]);
const PROTECTIONS = [
  { op: "block", source: "blocked", target: "me" },
  { op: "erase", node: "erased" },
  { op: "opt-out", node: "hidden" },
];
const PATH = shapes.path(8);
const key = (name) => `granch:v1:${name}`;

async function ownRedis() {
  const redis = await startRedis();
  onTestFinished(redis.stop);
  return { ...redis, place: { redis: redis.url } };
}

/** Returns a function that takes Redis back to this moment, without a restart or a lost connection. */
async function saveForLater({ client }) {
  const dumps = await client.evalBuffer(
    "local all = {} for i, key in ipairs(redis.call('KEYS', '*')) do all[i] = {key, redis.call('PTTL', key), redis.call('DUMP', key)} end return all",
    0,
  );
  return () => {
    const transaction = client.multi().flushall();
    for (const [name, ms, dump] of dumps) transaction.restore(name, Math.max(0, ms), dump);
    return transaction.exec();
  };
}

describe.skipIf(!hasRedis())("a version names one history", () => {
  test("after a failback from a detached replica, new writes take effect and the loss is reported", async () => {
    const { primary, replica } = await startPair(onTestFinished);
    const service = await serviceOn({ redis: primary.url, snapshotSeconds: 0.1 });
    await write(service, STAR);
    await follow(replica, primary);
    await promote(replica);
    for (let batch = 0; batch < 10; batch++) await write(service, [["lost", batch]]);
    await service.settled();
    await primary.client.replicaof("127.0.0.1", replica.port);
    expect(await service.ready()).toBe(false);
    await follow(primary, replica);
    await promote(primary);

    expect(await send(service, PROTECTIONS)).toBe(2);
    expect(await suggestedTo(service, "me")).toEqual(["fine"]);
    expect((await incidentOf(service, "history-lost")).message).toMatch(/seen version 11.*ends at 1\./);
    await service.close();
    expect(await suggestedTo(await serviceOn({ redis: primary.url }), "me")).toEqual(["fine"]);
  });

  test("a process that was cut off with the old primary puts back what was lost, and not what was lifted since", async () => {
    const { primary, replica } = await startPair(onTestFinished);
    const proxy = await startProxy(primary.port);
    onTestFinished(proxy.close);
    const cutOff = await serviceOn({ redis: proxy.url });
    await write(cutOff, STAR);
    await send(cutOff, PROTECTIONS);
    await follow(replica, primary);
    await promote(replica);
    await send(cutOff, [{ op: "block", source: "me", target: "fine" }]);
    const other = await serviceOn({ redis: replica.url });
    await send(other, [
      { ...PROTECTIONS[0], op: "unblock" },
      { op: "opt-in", node: "hidden" },
      upsert("hub", "erased"),
    ]);
    proxy.redirect(replica.port);
    expect((await incidentOf(cutOff, "history-lost")).message).toMatch(/blocks \(1\).*Send again/);
    expect(await suggestedTo(other, "me")).toEqual(["blocked", "erased", "hidden"]);
  });

  test("a lost rename is put back, with the rules that it moved", async () => {
    const redis = await ownRedis();
    const service = await serviceOn(redis.place);
    await write(service, STAR);
    await send(service, PROTECTIONS);
    await service.settled();
    const goBack = await saveForLater(redis);
    await service.write(["hidden", "fine"].map((node) => ({ op: "rename", node, to: `${node}-2` })));
    await goBack();
    expect((await incidentOf(service, "history-lost")).message).toContain("renames (2)");
    await service.close();
    expect(await suggestedTo(await serviceOn(redis.place), "me")).toEqual(["fine-2"]);
  });

  test("protections that were acknowledged a moment before the loss hold in every later answer and process", async () => {
    const redis = await ownRedis();
    const planner = await serviceOn(redis.place);
    const standby = await serviceOn({ ...redis.place, leaseSeconds: 60, expand: false });
    await write(planner, STAR);
    await planner.settled();
    const goBack = await saveForLater(redis);
    await planner.close();
    await standby.write(PROTECTIONS);
    await goBack();
    expect(await suggestedTo(standby, "me")).toEqual(["fine"]);
    expect(standby.logged.join()).toContain("erasures (1), blocks (1) and opt-outs (1)");

    await standby.close();
    const later = await serviceOn(redis.place);
    expect(await suggestedTo(later, "me")).toEqual(["fine"]);
    await later.dismissIncident((await incidentOf(later, "history-lost")).id);
    expect((await later.status()).incidents).toEqual([]);
  });

  test.each([3600, 0.1])(
    "sending the writes since the incident's time again mends a loss (snapshots every %d s)",
    async (snapshotSeconds) => {
      const redis = await ownRedis();
      const service = await serviceOn({ ...redis.place, snapshotSeconds });
      const journal = [];
      async function record(edge) {
        await sleep(5);
        await write(service, [edge]);
        journal.push({ edge, time: Date.now() });
      }
      for (const edge of PATH.slice(0, 4)) await record(edge);
      if (snapshotSeconds < 1)
        await until("a trimmed log", async () => !(await redis.client.exists(key("log"))));
      const goBack = await saveForLater(redis);
      for (const edge of PATH.slice(4)) await record(edge);
      await service.settled();
      await goBack();
      const since = timeIn((await incidentOf(service, "history-lost")).message);
      const again = journal.filter(({ time }) => time >= since).map(({ edge }) => edge);
      expect(again.length).toBeLessThanOrEqual(PATH.length - 2);
      await write(service, again);
      await expectSettledOn(service, PATH);
    },
  );

  test("a process that notices the loss late does not undo what was decided since the recovery", async () => {
    const redis = await ownRedis();
    const proxy = await startProxy(redis.port);
    onTestFinished(proxy.close);
    const [prompt, late] = [await serviceOn(redis.place), await serviceOn({ redis: proxy.url })];
    await write(prompt, STAR);
    const goBack = await saveForLater(redis);
    await prompt.write(PROTECTIONS);
    expect(await suggestedTo(late, "me")).toEqual(["fine"]);
    proxy.refuse();
    await goBack();
    await send(prompt, [upsert("hub", "erased")]);
    proxy.release();
    expect(await suggestedTo(late, "me")).toEqual(["erased", "fine"]);
  });

  test.each([1, 3])(
    "a log that went back and has grown again by %i is refused for reads and appends",
    async (grown) => {
      const redis = await ownRedis();
      const append = ({ log }) => log.append("api", { events: [upsert("a", "b")] });
      for (const step of [append, (store) => store.lists.read(["a"])]) {
        const attempt = withStore(redis.place, async (store) => {
          await append(store);
          const goBack = await saveForLater(redis);
          await append(store);
          await goBack();
          await withStore(redis.place, async (other) => {
            for (let i = 0; i < grown; i++) await append(other);
          });
          return step(store);
        });
        await expect(attempt).rejects.toThrow("has lost writes that this process saw");
      }
    },
  );

  test("after FLUSHALL the policy and the protections come back with the graph file, and outlast an import", async () => {
    const redis = await ownRedis();
    const place = { ...redis.place, finalErasure: true };
    const config = configSchema.parse(place);
    const seed = { digest: "star", read: async () => networkOf(STAR) };
    const seeded = await serviceOn(place, { seed });
    const backup = await inspect(config, takeBackup);
    await seeded.write(PROTECTIONS);
    await redis.client.flushall();
    expect(await suggestedTo(seeded, "me")).toEqual(["fine"]);
    await incidentOf(seeded, "history-lost");
    await seeded.close();

    const bare = await serviceOn(place);
    await redis.client.flushall();
    await until("the empty graph", async () => (await bare.status()).nodes === 0);
    await bare.close();
    expect((await readStoredNetwork(config)).network.policy.finalErasure).toBe(true);
    expect(await restore(config, backup)).toBe(4);
    expect(await suggestedTo(await serviceOn(place), "me")).toEqual(["fine"]);
  });
});

describe.skipIf(!hasRedis())("a Redis that drops keys or refuses writes", () => {
  async function withSnapshots(overrides = {}) {
    const redis = await ownRedis();
    const seed = { digest: "path", read: async () => networkOf(PATH) };
    const service = await serviceOn({ ...redis.place, ...overrides }, { seed });
    await write(service, [[0, 5]]);
    await service.settled();
    return { ...redis, service };
  }

  test("an evicting policy is reported, and so are evicted snapshots, which are written again", async () => {
    const { client, service, place } = await withSnapshots();
    await client.config("SET", "maxmemory-policy", "allkeys-lru", "maxmemory", "1gb");
    expect(await incidentOf(service, "eviction-policy")).toMatchObject({ level: "error" });
    await expect(service.dismissIncident("eviction-policy")).rejects.toThrow("still holds");
    await client.del(key("snapshot:newer"), key("snapshot:older"));
    await incidentOf(service, "snapshot-missing");
    await until(
      "two snapshots",
      async () => (await client.exists(key("snapshot:newer"), key("snapshot:older"))) === 2,
    );
    await expectSettledOn(await serviceOn(place), [...PATH, [0, 5]]);
  });

  test.each([[["log"]], [["meta"]], [["meta", "log"]], [["meta", "snapshot:newer", "snapshot:older"]]])(
    "with %j evicted, a running server keeps the graph, and says what happened",
    async (names) => {
      const { client, service, place } = await withSnapshots();
      await client.del(...names.map(key));
      await until("an incident", async () => (await service.status()).incidents.length > 0);
      await write(service, [[1, 7]]);
      await until("the store to load", () => readStoredNetwork(configSchema.parse(place)));
      await expectSettledOn(await serviceOn(place), [...PATH, [0, 5], [1, 7]]);
    },
  );

  test("with no server left to mend it, a store without its log is refused, until a backup replaces it", async () => {
    const { client, service, place } = await withSnapshots();
    const config = configSchema.parse(place);
    const backup = await inspect(config, takeBackup);
    await service.write([{ op: "block", source: "0", target: "stranger" }]);
    await service.close();
    await client.del(key("meta"), key("log"));
    const snapshot = await client.lrange(key("snapshot:newer"), 0, -1);
    const seed = { digest: "other", read: async () => networkOf(STAR) };
    await expect(serviceOn(place, { seed })).rejects.toThrow(
      /has version 3, but the log ends at 0.*import --replace.*--last-snapshot/,
    );
    expect(await client.lrange(key("snapshot:newer"), 0, -1)).toEqual(snapshot);
    expect(await restore(config, backup, { replace: true })).toBe(1);
    await expectSettledOn(await serviceOn(place), [...PATH, [0, 5]]);
  });

  test.each([
    ["demoted", ["REPLICAOF", "127.0.0.1", "OTHER"], ["REPLICAOF", "NO", "ONE"]],
    [
      "short of replicas",
      ["CONFIG", "SET", "min-replicas-to-write", 1],
      ["CONFIG", "SET", "min-replicas-to-write", 0],
    ],
  ])("a primary that is %s is not ready, until it takes writes again", async (_, begin, end) => {
    const { client, service } = await withSnapshots();
    // It refuses replicas, so the demoted primary keeps its data.
    const other = await ownRedis();
    await other.client.acl("SETUSER", "default", "-psync", "-sync");
    expect(await service.ready()).toBe(true);
    await client.call(...begin.map((word) => (word === "OTHER" ? other.port : word)));
    expect(await service.ready()).toBe(false);
    await incidentOf(service, "read-only");
    await client.call(...end);
    await until("readiness", () => service.ready());
    await write(service, [[1, 7]]);
    expect((await service.status()).incidents).toEqual([]);
  });
});
