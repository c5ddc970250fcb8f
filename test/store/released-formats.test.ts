import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Redis } from "ioredis";
import { expect, onTestFinished, test } from "vitest";
import { configSchema } from "../../config/schema.js";
import { decodeBackup, takeBackup } from "../../src/operations/backup.js";
import { inspect } from "../../src/operations/inspect.js";
import { restore } from "../../src/operations/restore.js";
import { verify } from "../../src/operations/verify.js";
import { hasRedis, startRedis } from "../servers/redis.js";
import { until } from "../servers/support.js";
import { contentOf } from "../support/network.js";
import { serviceOn } from "../support/operator.js";
import { brokenPromises } from "../support/oracle.js";
import { withStore } from "../support/places.js";
import { startTestService, upsert } from "../support/service.js";
import { onEachStore } from "../support/stores.js";

const fixture = (format, name) =>
  fileURLToPath(new URL(`fixtures/format-${format}/${name}`, import.meta.url));

async function copyStoreTo({ dataDir, redis: url, prefix }, format) {
  if (dataDir) return cpSync(fixture(format, "data"), dataDir, { recursive: true });
  const redis = new Redis(url);
  for (const [command, key, ...values] of JSON.parse(readFileSync(fixture(format, "redis.json"), "utf8"))) {
    const decoded = key.includes("snapshot") ? values.map((chunk) => Buffer.from(chunk, "base64")) : values;
    await redis.call(command, `${prefix}:${key}`, ...decoded);
  }
  redis.disconnect();
}

async function formatAt({ dataDir, redis: url, prefix }) {
  if (dataDir) return readFileSync(join(dataDir, "format"), "utf8").trim();
  const redis = new Redis(url);
  return redis.get(`${prefix}:format`).finally(() => redis.disconnect());
}

const importBackupTo = (place, format) =>
  restore(
    configSchema.parse(place),
    decodeBackup(readFileSync(fixture(format, "backup.granch")), "the fixture"),
  );

const SOURCES = [
  ["store", copyStoreTo],
  ["backup", importBackupTo],
];

test.skipIf(!hasRedis())("format 1 is not upgraded while one of its processes is live", async () => {
  const { url, client, stop } = await startRedis();
  onTestFinished(stop);
  const place = { redis: url, prefix: "granch" };
  await copyStoreTo(place, 1);
  const announce = (until) => client.hset("granch:v1:processes", "old:7", `${until} {}`);
  await announce(Date.now() + 60_000);
  await expect(withStore(place, () => {})).rejects.toThrow(/old:7 reads only store format 1/);
  expect(await formatAt(place)).toBe("1");
  await announce(Date.now() - 1);
  await withStore(place, () => {});
  expect(await formatAt(place)).toBe("2");
});

onEachStore((newStore) => {
  test("a reader leaves format 1 as it is, and a server upgrades it, keeping its lists", async () => {
    const { place } = newStore();
    await copyStoreTo(place, 1);
    const config = configSchema.parse(place);
    const look = () =>
      inspect(config, async ({ id, lists }) => ({ id, records: (await lists.read(["ana"])).records }));
    const before = await look();
    await expect(importBackupTo(place, 1)).rejects.toThrow("not empty");
    expect(await formatAt(place)).toBe("1");
    const upgraded = await withStore(place, async ({ settings }) => settings);
    expect([await formatAt(place), upgraded.k]).toEqual(["2", 3]);
    const after = await look();
    expect(after.records).toEqual([expect.stringContaining('"neighbors"')]);
    expect(after.records).toEqual(before.records);
    // On Redis, each script of format 1 checks this id. Once it differs, the process reads the format and refuses it.
    expect(after.id).not.toBe(before.id);
  });

  test.each(SOURCES)("a %s of format 1 opens with all that it holds, and goes on", async (_, fill) => {
    const { place } = newStore();
    await fill(place, 1);
    const { network, ...rest } = await inspect(configSchema.parse(place), takeBackup);
    expect(contentOf(network)).toMatchObject({
      nodes: ["alone", "ana", "bo", "cy", "zoë"],
      edges: ['["ana","bo",1,"api"]', '["bo","cy",2.5,"api"]', '["cy","zoë",1,"kafka"]'],
      rules: [
        '{"op":"block","source":"ana","target":"zoë"}',
        '{"op":"opt-out","node":"bo","scope":"mutuals"}',
      ],
    });
    expect(network.isErased("gone")).toBe(true);
    expect(rest).toMatchObject({
      version: 3,
      settings: { k: 3, horizon: 4, epsilon: 0.1, measure: "commute" },
      cursors: new Map([["kafka", { "friends/0": "42" }]]),
      deadLetters: [{ source: "kafka", payload: "{oops" }],
      paused: ["kafka"],
    });

    const service = await startTestService({ ...place, k: 3, horizon: 4 });
    onTestFinished(() => service.close());
    expect(await service.write([upsert("dee", "eli")])).toBe(4);
    await service.settled();
    const lists = await Promise.all(["ana", "bo", "cy", "zoë"].map((id) => service.neighbors(id)));
    expect(lists[0].neighbors).toMatchObject([{ id: "cy" }]);
    expect(brokenPromises(network, lists, { k: 3, horizon: 4 })).toEqual([]);
  });

  test.each(SOURCES)(
    "a %s of format 2 opens with all that it holds, and an erasure clears it",
    async (_, fill) => {
      const { place, dump } = newStore();
      await fill(place, 2);
      const policy = { directed: true, match: ["tenant"], formerFriendDays: 36_500, finalErasure: true };
      const service = await serviceOn({ ...place, ...policy, k: 3, horizon: 4, erasureSeconds: 0.1 });
      const { network, records, ...rest } = await inspect(service.config, takeBackup);
      const { graph } = network;
      const follows = [];
      graph.forEachLink((u, v, weight) =>
        follows.push([graph.ids[u], graph.ids[v], weight, graph.time(u, v), network.originOf(u, v)]),
      );
      expect(follows.sort()).toEqual([
        ["ana", "bo", 1, Date.parse("2026-01-02T03:04:05Z") / 1000, "api"],
        ["bo", "cy", 2.5, 1_700_000_000, "api"],
        ["cy", "zoë", 1, expect.any(Number), "kafka"],
      ]);
      expect([network.policy, network.rows.size, network.isErased("gone")]).toMatchObject([policy, 1, true]);
      expect(rest).toMatchObject({
        version: 6,
        cursors: new Map([["kafka", { "follows/0": "42" }]]),
        deadLetters: [{ payload: "{oops" }],
        paused: ["kafka"],
      });
      expect(records.impressions).toEqual([["ana", expect.stringContaining("short")]]);
      expect(await service.tuningRuns()).toMatchObject([{ message: "A generated run." }]);
      expect(await service.rankers()).toMatchObject([
        { share: 0.5 },
        { name: "short", share: 0.5, shown: 1 },
      ]);
      expect(await Promise.all(["ana", "bo", "cy"].map((id) => service.person(id)))).toMatchObject([
        {
          blocks: ["zoë"],
          groups: ["school"],
          attributes: { tenant: "one" },
          formerFriends: [{ id: "dee" }],
        },
        { optOut: ["mutuals"], snoozes: [{ id: "eli" }] },
        { requests: ["eli"] },
      ]);
      expect(await service.write([], { idempotency: { key: "key", digest: "digest" } })).toBe(6);

      expect(await service.write([{ op: "add-node", node: "gone" }])).toBe(7);
      expect((await service.person("ana")).blocks.toSorted()).toEqual(["gone", "zoë"]);
      await service.settled();
      expect(await inspect(service.config, (store) => verify(store, 100))).toMatchObject({
        audited: 7,
        broken: [],
      });
      await service.write(["ana", "zoë"].map((node) => ({ op: "erase", node })));
      await until("the ids to leave the store", async () => !/\bana\b|zo(ë|Ã«)/.test(await dump()));
      expect((await service.status()).incidents).toEqual([]);
    },
  );
});
