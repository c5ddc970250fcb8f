import { randomUUID } from "node:crypto";
import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe } from "vitest";
import { hasRedis, startRedis } from "../servers/redis.js";

/** A running server renames and deletes files. */
function readIfThere(path) {
  try {
    return readFileSync(path, "latin1");
  } catch (error) {
    if (error.code === "ENOENT") return "";
    throw error;
  }
}

/** Every key and value under a prefix, as one text. */
async function dumpRedis(client, prefix) {
  const readers = {
    string: (key) => client.get(key),
    hash: (key) => client.hgetall(key),
    list: (key) => client.lrange(key, 0, -1),
    set: (key) => client.smembers(key),
    zset: (key) => client.zrange(key, 0, -1),
    stream: (key) => client.xrange(key, "-", "+"),
    none: () => null,
  };
  // BullMQ's note of its last check expires by itself.
  const keys = (await client.keys(`${prefix}:*`)).filter((key) => !key.endsWith(":stalled-check")).sort();
  return JSON.stringify(
    await Promise.all(keys.map(async (key) => [key, await readers[await client.type(key)](key)])),
  );
}

/**
 * Declares a suite for each store. `body` gets a function that gives a new, empty store:
 * `place` is its part of a configuration, and `dump` reads all of it.
 */
export function onEachStore(body) {
  describe("embedded", () => {
    const folders = [];
    afterAll(() => {
      for (const folder of folders) rmSync(folder, { recursive: true, force: true });
    });
    body(() => {
      const dataDir = mkdtempSync(join(tmpdir(), "granch-"));
      folders.push(dataDir);
      // Closing any descriptor of a lock file would drop this process's locks on it.
      const files = () => readdirSync(dataDir).filter((file) => !file.endsWith("-lock"));
      return {
        place: { dataDir },
        dump: async () =>
          files()
            .map((file) => readIfThere(join(dataDir, file)))
            .join(),
      };
    });
  });
  describe.skipIf(!hasRedis())("on Redis", () => {
    let redis: Awaited<ReturnType<typeof startRedis>>;
    beforeAll(async () => {
      redis = await startRedis();
    });
    afterAll(() => redis.stop());
    body(() => {
      const prefix = `test-${randomUUID()}`;
      return { place: { redis: redis.url, prefix }, dump: () => dumpRedis(redis.client, prefix) };
    });
  });
}
