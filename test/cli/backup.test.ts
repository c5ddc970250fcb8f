import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { configSchema } from "../../config/schema.js";
import { decodeBackup, takeBackup } from "../../src/operations/backup.js";
import { inspect } from "../../src/operations/inspect.js";
import { contentOf } from "../support/network.js";
import { flagsOf, scratchFolder, serveOn, withStore } from "../support/places.js";
import { CLI, runGranch } from "../support/processes.js";
import { letter, upsert } from "../support/service.js";
import { onEachStore } from "../support/stores.js";

const plain = ({ network, ...rest }) => ({ ...rest, ...contentOf(network) });
const contentAt = async (place) => plain(await inspect(configSchema.parse(place), takeBackup));

const RETRY = { key: "key", digest: "digest" };

const fill = (place) =>
  withStore(place, async ({ log, control, impressions }) => {
    await log.append("kafka", {
      events: [upsert("ana", "bo", 0.25), upsert("bo", "forget-me")],
      cursors: [{ key: "friends/0", from: undefined, to: "2" }],
      deadLetters: [letter("{oops"), letter("about forget-me")],
    });
    const events = [
      upsert("bo", "cy"),
      { op: "dismiss", source: "ana", target: "cy" },
      { op: "erase", node: "forget-me" },
    ];
    await log.append("api", { events, idempotency: RETRY });
    const shown = ["ana", "forget-me"].map((node) => ({ node, from: undefined, to: "[1,[],[]]" }));
    await impressions.swap(shown, { "shown:default": 2 });
    await control.note("tuning", "a run");
    await control.setPaused("kafka", true);
  });

onEachStore((newStore) => {
  test("a store moves to a data folder and back with all that it holds, but no erased id", async () => {
    const [from, between, to] = [newStore(), { dataDir: scratchFolder() }, newStore()];
    await fill(from.place);
    const before = await from.dump();
    const file = join(scratchFolder(), "backup");
    expect(await runGranch(["export", file, ...flagsOf(from.place)])).toMatchObject({ code: 0, stdout: "" });
    expect(await from.dump()).toBe(before);
    expect(readFileSync(file, "latin1")).not.toContain("forget-me");
    expect(statSync(file).mode & 0o077).toBe(0);
    expect((await runGranch(["import", file, ...flagsOf(between)])).stdout).toContain(
      "version 2: 3 nodes, 2 edges",
    );
    const input = execFileSync(process.execPath, [CLI, "export", ...flagsOf(between)], { stdio: "pipe" });
    expect((await runGranch(["import", "-", ...flagsOf(to.place)], { input })).code).toBe(0);

    expect(await contentAt(to.place)).toEqual({
      version: 2,
      nodes: ["ana", "bo", "cy"],
      edges: ['["ana","bo",0.25,"kafka"]', '["bo","cy",1,"api"]'],
      rules: ['{"op":"dismiss","source":"ana","target":"cy"}'],
      erased: [expect.any(String)],
      cursors: new Map([["kafka", { "friends/0": "2" }]]),
      deadLetters: [{ ...letter("{oops"), source: "kafka", time: expect.any(Number) }],
      paused: ["kafka"],
      records: {
        retries: [expect.any(Array)],
        impressions: [["ana", "[1,[],[]]"]],
        counts: [["shown:default", "2"]],
        notes: [["tuning", "a run"]],
      },
    });
    expect(await withStore(to.place, ({ log }) => log.recall(RETRY))).toBe(2);
    const refusal = await runGranch(["import", file, ...flagsOf(from.place)]);
    expect(refusal).toMatchObject({ code: 1, stderr: expect.stringContaining("the store is not empty") });
    expect(await from.dump()).toBe(before);
  });

  test("a backup taken while a source writes has the cursor of exactly its version", async () => {
    const { place } = newStore();
    await withStore(place, async ({ log }) => {
      let exporting = true;
      const file = join(scratchFolder(), "backup");
      const exported = runGranch(["export", file, ...flagsOf(place)]).finally(() => (exporting = false));
      let offset = 0;
      for (; exporting; offset++) {
        const cursors = [{ key: "0", from: offset ? String(offset) : undefined, to: String(offset + 1) }];
        await log.append("kafka", { events: [upsert("hub", String(offset))], cursors });
      }
      expect((await exported).code).toBe(0);
      const { version, network, cursors } = decodeBackup(readFileSync(file), file);
      expect([network.graph.edgeCount, Number(cursors.get("kafka")[0])]).toEqual([version, version]);
      expect(version).toBeLessThan(offset);
    });
  });

  test("a running server is backed up with its settings", async () => {
    const [from, to] = [newStore().place, newStore().place];
    const server = await serveOn(from, ["--k", 3]);
    await server.write([upsert("ana", "bo")]);
    const file = join(scratchFolder(), "backup");
    await runGranch(["export", file, ...flagsOf(from)]);
    expect((await runGranch(["import", file, ...flagsOf(to)])).stdout).toContain("--k 3 --horizon 6");
    expect(await contentAt(to)).toMatchObject({ version: 1, nodes: ["ana", "bo"], settings: { k: 3 } });
  });
});

test("a cut, foreign or newer backup is refused before a store is created", async () => {
  const folder = scratchFolder();
  const whole = readFileSync(new URL("../store/fixtures/format-1/backup.granch", import.meta.url));
  const cases = [
    [whole.subarray(0, -1), "cut short or changed"],
    [Buffer.from("ana,bo\n"), "does not start like a backup"],
    [Buffer.from(whole).fill(4, 8, 9), "the backup has format 4, and this granch reads format 3"],
  ];
  for (const [bytes, cause] of cases) {
    writeFileSync(join(folder, "backup"), bytes);
    const result = await runGranch(["import", "backup"], { cwd: folder });
    expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining(cause) });
  }
  expect(existsSync(join(folder, "granch-data"))).toBe(false);
});

test("an export to a place that takes no file is refused with the way out", async () => {
  const cwd = scratchFolder();
  await fill({ dataDir: join(cwd, "granch-data") });
  for (const file of ["granch-data", "granch-data/format/backup"]) {
    const result = await runGranch(["export", file], { cwd });
    expect(result).toMatchObject({ code: 1, stderr: expect.stringMatching(/Name one|Choose another place/) });
  }
});

test("an export that fails leaves the earlier backup", async () => {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, "backup"), "earlier");
  const result = await runGranch(["export", "backup"], { cwd });
  expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining("holds no granch store") });
  expect(readFileSync(join(cwd, "backup"), "utf8")).toBe("earlier");
});
