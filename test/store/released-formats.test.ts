import { cpSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { Redis } from "ioredis";
import { expect, onTestFinished, test } from "vitest";
import { configSchema } from "../../config/schema.js";
import { decodeBackup, takeBackup } from "../../src/operations/backup.js";
import { inspect } from "../../src/operations/inspect.js";
import { restore } from "../../src/operations/restore.js";
import { contentOf } from "../support/network.js";
import { brokenPromises } from "../support/oracle.js";
import { startTestService, upsert } from "../support/service.js";
import { onEachStore } from "../support/stores.js";

const fixture = (name) => fileURLToPath(new URL(`fixtures/format-1/${name}`, import.meta.url));

async function copyStoreTo({ dataDir, redis: url, prefix }) {
  if (dataDir) return cpSync(fixture("data"), dataDir, { recursive: true });
  const redis = new Redis(url);
  for (const [command, key, ...values] of JSON.parse(readFileSync(fixture("redis.json"), "utf8"))) {
    const decoded = key.includes("snapshot") ? values.map((chunk) => Buffer.from(chunk, "base64")) : values;
    await redis.call(command, `${prefix}:${key}`, ...decoded);
  }
  redis.disconnect();
}

const importBackupTo = (place) =>
  restore(configSchema.parse(place), decodeBackup(readFileSync(fixture("backup.granch")), "the fixture"));

onEachStore((newStore) => {
  test.each([
    ["store", copyStoreTo],
    ["backup", importBackupTo],
  ])("a %s of format 1 opens with all that it holds, and goes on", async (_, fill) => {
    const { place } = newStore();
    await fill(place);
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
});
