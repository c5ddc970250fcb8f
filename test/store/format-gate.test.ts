import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Redis } from "ioredis";
import { expect, test } from "vitest";
import { configSchema } from "../../config/schema.js";
import { decodeBackup, encodeBackup, takeBackup } from "../../src/operations/backup.js";
import { inspect } from "../../src/operations/inspect.js";
import { restore } from "../../src/operations/restore.js";
import { connectBackend } from "../../src/runtime/start.js";
import { sealedFormat } from "../../src/store/envelope.js";
import { serve } from "../http/serve.js";
import { serviceOn } from "../support/operator.js";
import { upsert } from "../support/service.js";
import { onEachStore } from "../support/stores.js";

const NEW_EVENTS = [
  { op: "suspend", node: "a" },
  { op: "unsuspend", node: "a" },
  { op: "join", node: "a", group: "g", owner: "a" },
];

async function onRedis(url, read) {
  const redis = new Redis(url);
  return read(redis).finally(() => redis.disconnect());
}

const formatAt = async ({ dataDir, redis, prefix }) =>
  Number(
    dataDir
      ? readFileSync(join(dataDir, "format"), "utf8")
      : await onRedis(redis, (client) => client.get(`${prefix}:format`)),
  );

onEachStore((newStore) => {
  test.each(NEW_EVENTS)(
    "a store and its backup stay in format 2 until the first $op that needs 3",
    async (event) => {
      const { place } = newStore();
      const service = await serviceOn(place);
      const backup = async () => encodeBackup(await inspect(service.config, takeBackup));
      await service.write([upsert("a", "b"), { op: "join", node: "a", group: "h" }]);
      expect([await formatAt(place), sealedFormat(await backup())]).toEqual([2, 2]);
      const before = await service.network();
      await service.write([event]);
      expect([await formatAt(place), sealedFormat(await backup())]).toEqual([3, 3]);
      expect(await service.network()).toBe(before);

      const other = newStore().place;
      await restore(configSchema.parse(other), decodeBackup(await backup(), "the backup"));
      expect(await formatAt(other)).toBe(3);
    },
  );

  test("while a process of format 2 is live, the new operations get a 409 and change nothing", async ({
    skip,
  }) => {
    const { place } = newStore();
    if (!place.redis) skip("a data folder has one process");
    const { ask, service } = await serve(place);
    const backend = await connectBackend(service.config);
    const { control } = await backend.open();
    // A report as format 2 writes it.
    await control.announce(
      "old:1",
      JSON.stringify({
        id: "old:1",
        role: "worker",
        planner: false,
        threads: 1,
        version: 1,
        memoryBytes: 1,
        sources: [],
      }),
      60_000,
    );
    const storeId = () => onRedis(place.redis, (redis) => redis.hget(`${place.prefix}:v1:meta`, "id"));
    const [id, { version, processes }] = [await storeId(), await service.status()];
    expect(processes.map(({ format }) => format)).toEqual([3, 2]);
    for (const event of NEW_EVENTS) {
      expect(await ask("POST /v1/edges", { body: { events: [upsert("x", "y"), event] } })).toMatchObject({
        status: 409,
        body: { error: "conflict", message: expect.stringMatching(/format 3.*old:1.*Upgrade or stop/) },
      });
    }
    expect([await formatAt(place), (await service.status()).version]).toEqual([2, version]);

    await control.leave("old:1");
    await backend.close();
    expect((await ask("PUT /v1/nodes/ana/suspension")).status).toBe(200);
    // Each script of format 2 checks this id. Once it differs, the process reads the format and refuses it.
    expect(await storeId()).not.toBe(id);
    expect((await ask("GET /v1/nodes/ana")).body.suspended).toBe(true);
    await ask("DELETE /v1/nodes/ana/suspension");
    expect((await ask("GET /v1/nodes/ana")).body.suspended).toBeUndefined();
  });
});
