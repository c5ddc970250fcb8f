import {
  copyFileSync,
  cpSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { canFillDisk, smallDisk } from "../servers/disk.js";
import { until } from "../servers/support.js";
import { networkOf, shapes } from "../support/graphs.js";
import { expectSettledOn, incidentOf, serviceOn, write } from "../support/operator.js";
import { scratchFolder, serveOn } from "../support/places.js";
import { runGranch } from "../support/processes.js";
import { upsert } from "../support/service.js";

const EDGES = [...shapes.path(60), [0, 5]];
const cutInHalf = (path) => truncateSync(path, statSync(path).size / 2);
const snapshotsIn = (folder) =>
  readdirSync(folder)
    .filter((name) => name.startsWith("snapshot"))
    .map((name) => readFileSync(join(folder, name), "latin1"));

/** A stopped server's folder. `earlier.mdb` is its log from before the last write and snapshot. */
async function usedFolder() {
  const dataDir = scratchFolder();
  const seed = { digest: "path", read: async () => networkOf(shapes.path(60)) };
  await (await serviceOn({ dataDir }, { seed })).close();
  copyFileSync(join(dataDir, "log.mdb"), join(dataDir, "earlier.mdb"));
  const service = await serviceOn({ dataDir });
  await write(service, [[0, 5]]);
  await service.settled();
  await service.close();
  return dataDir;
}

test.each([
  ["emptied", (log) => truncateSync(log), /log.mdb is empty/],
  ["deleted", (log) => rmSync(log), /log.mdb is missing/],
  ["cut in half", cutInHalf, /log.mdb is damaged: it was cut short/],
  ["overwritten", (log) => writeFileSync(log, "x".repeat(20_000)), /does not start like an LMDB file/],
  [
    "replaced by an earlier copy",
    (log) => copyFileSync(join(log, "../earlier.mdb"), log),
    /log.mdb is older than/,
  ],
])("a folder whose log was %s is refused by its cause, and keeps its snapshots", async (_, harm, cause) => {
  const dataDir = await usedFolder();
  const before = snapshotsIn(dataDir);
  harm(join(dataDir, "log.mdb"));
  for (const _ of ["first", "again"]) await expect(serviceOn({ dataDir })).rejects.toThrow(cause);
  expect(snapshotsIn(dataDir)).toEqual(before);
});

test("a folder of format 1 whose log was emptied is refused too", async () => {
  const dataDir = scratchFolder();
  cpSync(new URL("fixtures/format-1/data", import.meta.url), dataDir, { recursive: true });
  truncateSync(join(dataDir, "log.mdb"));
  await expect(serviceOn({ dataDir })).rejects.toThrow(/log.mdb is empty/);
});

test("following the refusal's advice gives the graph of the last snapshot", async () => {
  const [dataDir, cwd] = [await usedFolder(), scratchFolder()];
  cutInHalf(join(dataDir, "log.mdb"));
  expect(await runGranch(["doctor", "--data-dir", dataDir])).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("granch export --last-snapshot"),
  });
  expect(
    (await runGranch(["export", "--last-snapshot", "backup", "--data-dir", dataDir], { cwd })).code,
  ).toBe(0);
  expect((await runGranch(["import", "backup"], { cwd })).code).toBe(0);
  await expectSettledOn(await serviceOn({ dataDir: join(cwd, "granch-data") }), EDGES);
});

test("a file of lists that was cut short is refused, and deleting it loses no edge", async () => {
  const dataDir = await usedFolder();
  cutInHalf(join(dataDir, "lists.mdb"));
  await expect(serviceOn({ dataDir })).rejects.toThrow(/lists.mdb is damaged.*Delete it/);
  rmSync(join(dataDir, "lists.mdb"));
  await expectSettledOn(await serviceOn({ dataDir }), EDGES);
});

test("snapshots that are deleted under a running server are reported and written again", async () => {
  const dataDir = await usedFolder();
  const service = await serviceOn({ dataDir });
  for (const name of readdirSync(dataDir)) if (name.startsWith("snapshot")) rmSync(join(dataDir, name));
  await incidentOf(service, "snapshot-missing");
  await until("two snapshots", () => snapshotsIn(dataDir).length === 2);
  await service.close();
  await expectSettledOn(await serviceOn({ dataDir }), EDGES);
});

test.skipIf(!canFillDisk())(
  "on a full disk writes are refused and reads go on, and all recovers with room",
  async () => {
    const disk = smallDisk();
    onTestFinished(disk.remove);
    const dataDir = join(disk.folder, "data");
    const env = { GRANCH_ERASURE_SECONDS: "0.1", GRANCH_LEASE_SECONDS: "1" };
    const server = await serveOn({ dataDir }, [], { env });
    await server.write([...EDGES.map(([a, b]) => upsert(`${a}`, `${b}`)), upsert("0", "forget-me")]);
    await server.settled();
    await server.write([{ op: "erase", node: "forget-me" }]);
    disk.fill(server.child.pid);

    const events = Array.from({ length: 2000 }, (_, i) => ({
      op: "dismiss",
      source: "x".repeat(200),
      target: `${i}`,
    }));
    expect(await server.request("POST", "/v1/edges", { events })).toMatchObject({
      status: 503,
      body: { message: expect.stringContaining("the disk is full") },
    });
    await incidentOf(server, "disk-full");
    expect((await server.suggestions("0", "?fresh=true")).suggestions).not.toEqual([]);
    expect((await server.request("GET", "/readyz")).status).toBe(200);

    disk.free(server.child.pid);
    expect(await server.write(events)).toBe(3);
    await server.settled();
    const files = () =>
      readdirSync(dataDir).map((name) => name + readFileSync(join(dataDir, name), "latin1"));
    await until("the erasure to be swept", () => !/forget-me|\.draft/.test(files().join()));
    await until("the incident to end", async () => (await server.status()).incidents.length === 0);
    await server.stop();
    expect(server.child.exitCode).toBe(0);
  },
);
