import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { configSchema } from "../../config/schema.js";
import { connectBackend } from "../../src/runtime/start.js";
import { startGranch } from "./processes.js";

/** A folder that lasts as long as the test. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), "granch-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** The flags for a place from `onEachStore`. */
export const flagsOf = ({ dataDir, redis, prefix = "granch" }) =>
  dataDir ? ["--data-dir", dataDir] : ["--redis", redis, "--prefix", prefix];

/** A server process that lasts at most as long as the test. */
export async function serveOn(place, flags = [], options = {}) {
  const server = await startGranch(
    ["serve", "--port", 0, "--threads", 1, ...flagsOf(place), ...flags],
    options,
  );
  onTestFinished(() => server.kill());
  return server;
}

/** Opens a store that no server is using, as its planner "test". */
export async function withStore(place, use) {
  const backend = await connectBackend(configSchema.parse(place));
  try {
    const store = await backend.open();
    await store.control.lead("test", 600_000);
    const result = await use(store);
    await store.control.leave("test");
    return result;
  } finally {
    await backend.close();
  }
}
