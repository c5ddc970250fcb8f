/** Faults of the data folder and its disk. */
import assert from "node:assert/strict";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { canFillDisk } from "../servers/disk.js";
import { until } from "../servers/support.js";
import { retryAfterErasure } from "./retry.js";

/** A server must refuse the harmed log and touch no snapshot, so that putting the log back loses nothing. */
const harmingTheLog =
  (harm, cause) =>
  async ({ server, model, dataDir }) => {
    await model.write(server);
    await server.kill();
    const path = join(dataDir, "log.mdb");
    const snapshots = () => readdirSync(dataDir).filter((name) => name.startsWith("snapshot"));
    const [log, before] = [readFileSync(path), snapshots()];
    const harmed = harm(log);
    writeFileSync(path, harmed);
    const outcome = await server.restart().catch((error) => error);
    // The pages that were cut off may all have been free ones. The check that follows then finds every write.
    if (!(outcome instanceof Error) && harmed.length > 0) return false;
    assert.match(outcome.message, cause);
    assert.deepEqual(snapshots(), before);
    writeFileSync(path, log);
    await server.restart();
    return true;
  };

async function fullDisk({ server, model, disk, dataDir }) {
  const { pid } = server.child;
  await model.eraseSomeone(server);
  disk.fill(pid);
  // LMDB takes writes for as long as its file has free pages. Lifting a dismissal that nobody made adds no state.
  const filler = Array(2000).fill({ op: "undismiss", source: "x".repeat(500), target: "y" });
  for (;;) {
    const events = [...model.batch(), ...filler];
    const { status, body } = await server.request("POST", "/v1/edges", { events });
    if (status === 503) {
      assert.match(body.message, /the disk is full/);
      break;
    }
    model.acknowledged.push({
      version: body.version,
      origin: "api",
      events: events.slice(0, -filler.length),
    });
  }
  await until("the incident", async () =>
    (await server.status()).incidents.some(({ kind }) => kind === "disk-full"),
  );
  assert.ok([200, 404].includes((await server.request("GET", "/v1/nodes/0/neighbors?fresh=true")).status));
  disk.free(pid);
  await model.write(server);
  await until("no draft to be left", () => !readdirSync(dataDir).some((name) => name.includes(".mdb.draft")));
  await server.settled();
  server.excusePlainText();
  return true;
}

export const storeFaults = {
  "an emptied log": harmingTheLog(() => Buffer.alloc(0), /ended with 1: .*log.mdb is empty/s),
  "a log cut in half": harmingTheLog(
    (log) => log.subarray(0, log.length >> 1),
    /ended with 1: .*it was cut short/s,
  ),
  ...(canFillDisk() && { "a full disk": fullDisk }),
  "a retry after an erasure and a kill": ({ server, model }) =>
    retryAfterErasure(model, server, () => server.restart()),
};
