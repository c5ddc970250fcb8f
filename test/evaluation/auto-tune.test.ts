import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { twoSidedEdges } from "../ranking/rankers.js";
import { flagsOf, scratchFolder } from "../support/places.js";
import { runGranch } from "../support/processes.js";
import { startTestService, upsert } from "../support/service.js";
import { onEachStore } from "../support/stores.js";

const events = twoSidedEdges(40, 14).map(([a, b]) => upsert(a, b));

async function start(config) {
  const service = await startTestService(config);
  let closing: Promise<void>;
  const close = () => {
    closing ??= service.close();
    return closing;
  };
  onTestFinished(close);
  return { ...service, close };
}

onEachStore((newStore) => {
  test("autoTune adopts a better ranker once, and keeps it and its runs over a restart", async () => {
    const { place } = newStore();
    const config = { ...place, horizon: 4 };
    const untuned = await start(config);
    await untuned.write(events);
    const isOtherSide = async (service) =>
      (await service.suggestions("a0")).suggestions[0].id.startsWith("b");
    expect(await isOtherSide(untuned)).toBe(false);
    await untuned.close();

    const service = await start({ ...config, autoTune: { everySeconds: 1 } });
    await expect
      .poll(async () => (await service.tuningRuns()).length, { timeout: 200_000 })
      .toBeGreaterThan(1);
    const [second, first] = (await service.tuningRuns()).slice(-2);
    expect(first).toMatchObject({ adopted: true, horizon: 4 });
    expect(first.recall).toBeGreaterThan(first.currentRecall);
    expect(second).toMatchObject({ adopted: false, recall: first.recall, currentRecall: first.recall });
    await service.settled();
    expect(await isOtherSide(service)).toBe(true);
    await service.close();

    const restarted = await start({ ...config, autoTune: true });
    expect((await restarted.tuningRuns()).slice(-2)).toEqual([second, first]);
    expect(await isOtherSide(restarted)).toBe(true);
  }, 240_000);

  test("tune and evaluate read a running store and its backup, and change nothing", async () => {
    const { place } = newStore();
    const service = await start({ ...place, directed: true });
    const version = await service.write(events.slice(0, 30));
    const cwd = scratchFolder();
    const granch = (...args) => runGranch(args, { cwd });
    await granch("export", "backup", ...flagsOf(place));
    const evaluate = ["evaluate", "--methods", "salsa", "--format", "json"];
    const [stored, backedUp, tuned, both] = await Promise.all([
      granch(...evaluate, ...flagsOf(place)),
      granch(...evaluate, "backup"),
      granch("tune", "--output", "ranker.json", ...flagsOf(place)),
      granch(...evaluate, "backup", ...flagsOf(place)),
    ]);
    for (const { stdout } of [stored, backedUp])
      expect(JSON.parse(stdout)).toMatchObject({ edges: 30, directed: true });
    expect(JSON.parse(readFileSync(join(cwd, "ranker.json"), "utf8")), tuned.stderr).toMatchObject({
      directed: true,
    });
    expect([both.code, both.stderr]).toEqual([1, expect.stringContaining("Leave one of them out")]);
    expect((await service.status()).version).toBe(version);
  });
});
