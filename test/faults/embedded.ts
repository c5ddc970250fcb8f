/** One server on a data folder, and what can befall it. */
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { inspect } from "../../src/operations/inspect.js";
import { LmdbFile } from "../../src/store/embedded/lmdb-file.js";
import { recordVersion } from "../../src/store/list-record.js";
import { smallDisk } from "../servers/disk.js";
import { until } from "../servers/support.js";
import { startMember } from "./member.js";
import { Model } from "./model.js";
import { storeFaults } from "./store-embedded.js";

async function start(random, defer, { env }) {
  const disk = smallDisk();
  defer(disk.remove);
  const dataDir = join(disk.folder, "data");
  const server = await startMember(["serve", "--port", 0, "--data-dir", dataDir], env);
  defer(() => server.kill());
  const model = new Model(random, { dataDir });
  let weight = 1;

  /** Freezes the server right after a write. Returns whether the disk shows a list that the write has voided. */
  async function freezeAtWork() {
    const change = { op: "upsert", source: "0", target: "1", weight: 1 + 1 / ++weight };
    const { version } = await model.write(server, [...model.batch(), change]);
    server.freeze();
    const { records } = await inspect(model.config, (store) => store.lists.read(["0"]));
    return records[0] === undefined || recordVersion(records[0]) < version;
  }

  /** Waits until no snapshot is due, and returns the path of the newer one, or of one that comes `later`. */
  async function snapshotPath(later = 0) {
    const { config } = model;
    await until(
      "two snapshots",
      async () => (await inspect(config, (store) => store.control.state())).logEntries === 0,
    );
    const numbers = readdirSync(dataDir).map((file) => Number(/^snapshot-(\d+)$/.exec(file)?.[1] ?? 0));
    return join(dataDir, `snapshot-${Math.max(...numbers) + later}`);
  }

  return { members: [server], servers: [server], server, model, disk, dataDir, freezeAtWork, snapshotPath };
}

/** A fault that lands on a frozen server with work ahead of it. */
const atWork = (fault) => async (rig, random) => {
  const workRemains = await rig.freezeAtWork();
  if (workRemains) await fault(rig, random);
  else rig.server.resume();
  return workRemains;
};

const faults = {
  "kill -9 of the server": atWork(({ server }) => server.restart()),

  async "kill -9 in mid-snapshot"({ server, model, dataDir, snapshotPath, freezeAtWork }) {
    // The next draft is a pipe that nobody reads: the server can begin that snapshot, but never finish it.
    const bytes = readFileSync(await snapshotPath());
    const draft = `${await snapshotPath(1)}.draft`;
    execFileSync("mkfifo", [draft]);
    await model.write(server);
    await until("the snapshot to begin", async () => {
      const log = new LmdbFile(join(dataDir, "log.mdb"), undefined);
      const begun = log.get("begun");
      await log.close();
      return draft.endsWith(`-${begun}.draft`);
    });
    const workRemains = await freezeAtWork();
    await server.kill();
    rmSync(draft);
    writeFileSync(draft, bytes.subarray(0, bytes.length >> 1));
    await server.restart();
    return workRemains;
  },

  "a second process on the data folder": atWork(async ({ server }) => {
    const { code, stderr } = await server.runAgain();
    assert.equal(code, 1);
    assert.match(stderr, new RegExp(`in use by another granch process \\(${server.child.pid}\\)`));
    server.resume();
  }),

  "duplicated events": atWork(async ({ server, model }) => {
    const { events } = model.acknowledged.at(-1);
    const repeats = [events, [...events, ...events]].map((again) => model.write(server, again));
    server.resume();
    await Promise.all(repeats);
  }),

  async "a corrupt snapshot"(rig, random) {
    const newer = await rig.snapshotPath();
    return atWork(async ({ server, model }) => {
      await server.kill();
      const bytes = await inspect(model.config, (store) => store.snapshots.read("newer"));
      // The write may have set off one more snapshot.
      const path = bytes.equals(readFileSync(newer)) ? newer : newer.replace(/\d+$/, (number) => +number + 1);
      writeFileSync(path, bytes.subarray(0, Math.floor(random() * bytes.length)));
      await server.restart();
      assert.match(server.logs(), /the newer snapshot is damaged/);
    })(rig);
  },

  "stored data of a newer format": atWork(async ({ server, dataDir }) => {
    await server.kill();
    writeFileSync(join(dataDir, "format"), "4\n");
    const { code, stderr } = await server.runAgain();
    assert.equal(code, 1);
    assert.match(stderr, /store format 4, and this granch reads format 3. Upgrade granch/);
    writeFileSync(join(dataDir, "format"), "2\n");
    await server.restart();
  }),

  SIGTERM: atWork(async ({ server }) => {
    const stopped = server.stop();
    server.resume();
    await stopped;
    assert.equal(server.child.exitCode, 0);
    await server.restart();
  }),
};

export const embedded = { name: "embedded", isAvailable: () => true, start, faults, longFaults: storeFaults };
