import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { checkRedis } from "../../src/operations/redis-checks.js";
import { hasRedis, startRedis } from "../servers/redis.js";
import { freePort, until } from "../servers/support.js";
import { serviceOn } from "../support/operator.js";
import { flagsOf, scratchFolder, serveOn, withStore } from "../support/places.js";
import { runGranch } from "../support/processes.js";
import { letter, upsert } from "../support/service.js";
import { onEachStore } from "../support/stores.js";

test("doctor passes in an empty folder, and leaves it empty", async () => {
  const cwd = scratchFolder();
  const { code, stdout } = await runGranch(["doctor"], { cwd });
  expect([code, readdirSync(cwd)]).toEqual([0, []]);
  expect(stdout).toContain("store: there is none yet");
});

test.each([
  ["prot: 80", /error +configuration: .*unknown key "prot"/],
  ["host: 0.0.0.0", /error +configuration: .*GRANCH_ADMIN_TOKEN/],
  ["edges: missing.csv", /error +configuration: the graph file cannot be read/],
  ["dataDir: granch.yaml/data", /error +data folder: .*is not a folder/],
  ["redis: redis://:hunter2-secret@127.0.0.1:PORT", /error +Redis: cannot use Redis at 127.*Start it/],
  [
    "sources: [{type: neo4j, url: 'bolt://127.0.0.1:PORT', password: hunter2-secret, mapping: {relationship: KNOWS}}]",
    /error +source neo4j: /,
  ],
])("doctor fails on `%s`, and shows no password", async (text, finding) => {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, "granch.yaml"), text.replace("PORT", String(await freePort())));
  const { code, stdout, stderr } = await runGranch(["doctor", "--config", "granch.yaml"], { cwd });
  expect([code, stdout]).toEqual([1, expect.stringMatching(finding)]);
  expect(stdout + stderr).not.toContain("hunter2");
});

onEachStore((newStore) => {
  test("doctor fails while a running server's source has failed", async () => {
    const { place } = newStore();
    const run = () => Promise.reject(new Error("its oldest messages are gone"));
    const service = await serviceOn(
      { ...place, leaseSeconds: 4 },
      { connectors: [{ name: "topic", kind: "test", run }] },
    );
    const doctor = () => runGranch(["doctor", ...flagsOf(place)]);
    const { stdout } = await until("doctor to fail", () =>
      doctor().then((result) => result.code === 1 && result),
    );
    expect(stdout).toMatch(/error +store: the source "topic" has failed\s+its oldest messages are gone/);
    await service.close();
    expect((await doctor()).code).toBe(0);
  });

  test("doctor loads the store beside a running server, and tells what needs attention", async () => {
    const { place, dump } = newStore();
    const doctor = () => runGranch(["doctor", ...flagsOf(place)]);
    const server = await serveOn(place);
    await server.write([upsert("ana", "bo")]);
    const healthy = await doctor();
    expect(healthy).toMatchObject({
      code: 0,
      stdout: expect.stringContaining("version 1 loads: 2 nodes, 1 edges"),
    });
    expect(healthy.stdout).not.toContain("warning store");
    await server.stop();
    await withStore(place, async ({ log, control, snapshots }) => {
      await log.append("kafka", { events: [], deadLetters: [letter("{oops")] });
      await control.setPaused("kafka", true);
      await snapshots.save("test", 1, Buffer.from("rubbish"));
    });
    const before = await dump();
    expect((await doctor()).stdout).toMatch(
      /newer snapshot is damaged.*could not be read: 1.*"kafka" is paused/s,
    );
    expect(await dump()).toBe(before);
    await withStore(place, ({ snapshots }) => snapshots.save("test", 1, Buffer.from("rubbish")));
    expect(await doctor()).toMatchObject({ code: 1, stdout: expect.stringContaining("Restore a backup") });
  });
});

describe.skipIf(!hasRedis())("Redis's settings", () => {
  const durable = { appendonly: "yes", appendfsync: "always" };
  test.each([
    [durable, []],
    [{}, [["warning", "a restart loses the whole graph", "appendonly yes"]]],
    [{ save: "60 1" }, [["warning", "since the last RDB snapshot", "appendonly yes"]]],
    [{ appendonly: "yes" }, [["warning", "appendfsync everysec", "appendfsync always"]]],
    [
      { ...durable, maxmemory: "1gb", "maxmemory-policy": "allkeys-lru" },
      [["error", "acknowledged edges", "noeviction"]],
    ],
    [{ ...durable, "maxmemory-policy": "volatile-lru" }, [["warning", "leases", "noeviction"]]],
    [{ ...durable, maxmemory: 1 }, [["error", "of 1B", "Raise maxmemory"]]],
    [{ ...durable, hidesConfig: true }, [["warning", "hides how often", "provider"]]],
  ])("%j is judged, with the fix", async (settings, expected) => {
    const { hidesConfig, ...rest } = settings;
    const redis = await startRedis(rest);
    onTestFinished(() => redis.stop());
    if (hidesConfig) await redis.client.acl("SETUSER", "default", "-config");
    const findings = (await checkRedis({ redis: redis.url, prefix: "granch" })).filter(
      ({ level }) => level !== "ok",
    );
    const has = (text) => expect.stringContaining(text);
    expect(findings).toEqual(
      expected.map(([level, message, fix]) => ({ level, message: has(message), fix: has(fix) })),
    );
  });
});
