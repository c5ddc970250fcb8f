/**
 * A fleet of the last release is upgraded, rolled back and upgraded again, one process at a time and under load.
 * It builds that release from the repository's history, so it runs by itself:
 *
 *   npm run test:upgrade
 */
import assert from "node:assert/strict";
import { execSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { Client } from "../../dist/src/client/client.js";
import { seededRandom } from "../../dist/src/common/random.js";
import { startRedis } from "../servers/redis.js";
import { cached, freePort } from "../servers/support.js";
import { BUILD, CLI, runGranch, startGranch } from "../support/processes.js";

const PEOPLE = 300;
const WRITERS = 3;
const READERS = 3;
const PROBE_MS = 500;

function released(commit) {
  const folder = cached(`granch-${commit}`, (into) =>
    execSync(`git -C "$FROM" archive ${commit} | tar x && npm ci`, {
      cwd: into,
      env: { ...process.env, FROM: BUILD },
    }),
  );
  return join(folder, "dist/src/cli/main.js");
}

const [FORMAT_1, FORMAT_2] = [released("6a30431"), released("3fd41ac")];

/** A `fetch` that takes in turn the servers that were ready at its last probe. Retries must cover the time between two. */
function startBalancer(t, servers) {
  let [ready, turn] = [servers, 0];
  const probing = setInterval(async () => {
    const answers = await Promise.allSettled(servers.map((url) => fetch(`${url}/readyz`)));
    const found = servers.filter((_, i) => answers[i].value?.ok);
    ready = found.length > 0 ? found : servers;
  }, PROBE_MS);
  t.after(() => clearInterval(probing));
  return (url, request) => fetch(url.replace(servers[0], ready[turn++ % ready.length]), request);
}

/** Each writer has pairs of its own, so the order between writers does not matter. */
function startLoad(client) {
  const load = { friends: new Set(), blocks: new Set(), failures: [], reads: 0, writes: 0, isOn: true };
  let acknowledged = 0;
  const random = seededRandom(1);
  const below = (most) => Math.floor(most * random());
  async function write(writer) {
    const source = WRITERS * below(PEOPLE / WRITERS) + writer;
    const pair = [source, source + 1 + below(12)].map(String);
    const [facts, ops] =
      random() < 0.1 ? [load.blocks, ["block", "unblock"]] : [load.friends, ["upsert", "delete"]];
    const had = facts.has(pair.join());
    const { version } = await client.write([{ op: ops[+had], source: pair[0], target: pair[1] }]);
    facts[had ? "delete" : "add"](pair.join());
    acknowledged = Math.max(acknowledged, version);
    load.writes++;
  }
  async function read() {
    const [before, fresh] = [acknowledged, random() < 0.5];
    const list = await client.suggestions(String(below(PEOPLE)), { fresh });
    assert.ok(list.stale || list.validThrough >= before, "a list that is called fresh misses a write");
    assert.ok(!fresh || list.version >= before, "a fresh read misses a write");
    load.reads++;
  }
  const steps = [...Array(WRITERS).keys()]
    .map((writer) => () => write(writer))
    .concat(Array(READERS).fill(read));
  const running = steps.map(async (step) => {
    for (; load.isOn; await sleep(20)) await step().catch((error) => load.failures.push(error));
  });
  async function stop() {
    load.isOn = false;
    await Promise.all(running);
  }
  return Object.assign(load, { stop });
}

test("a fleet goes from the last release to this one, back, and there again, and no request fails", async (t) => {
  const redis = await startRedis();
  t.after(() => redis.stop());
  const flags = ["--redis", redis.url, "--threads", 1];
  const ports = [await freePort(), await freePort()];
  const commands = [...ports.map((port) => ["serve", "--port", port, ...flags]), ["worker", ...flags]];
  const fleet = [];
  t.after(() => Promise.all(fleet.map((member) => member.kill())));
  async function replace(place, cli) {
    await fleet[place]?.stop();
    assert.equal(fleet[place]?.child.exitCode ?? 0, 0);
    const env = { GRANCH_BACKGROUND_THREAD: String(place === 1) };
    fleet[place] = await startGranch(commands[place], { cli, env: cli === CLI ? env : {} });
    // Long enough for another planner to take over, and to write a few lists.
    await sleep(2000);
  }
  for (const place of commands.keys()) await replace(place, FORMAT_2);
  await fleet[0].write(Array.from({ length: PEOPLE }, (_, id) => ({ op: "add-node", node: String(id) })));

  const client = new Client({ url: fleet[0].url, fetch: startBalancer(t, [fleet[0].url, fleet[1].url]) });
  const load = startLoad(client);
  t.after(load.stop);
  const format = () => redis.client.get("granch:format");
  const suspend = () => fleet[0].request("POST", "/v1/edges", { events: [{ op: "suspend", node: "away" }] });

  for (const cli of [CLI, FORMAT_2]) for (const place of commands.keys()) await replace(place, cli);
  await replace(0, CLI);
  assert.equal((await suspend()).status, 409);
  const folder = mkdtempSync(join(tmpdir(), "granch-upgrade-"));
  t.after(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, "edges.txt"), "refused1 refused2\n");
  const general = ["serve", "--port", 0, "--ranker", "general", "--edges", join(folder, "edges.txt")];
  assert.match((await runGranch([...general, ...flags])).stderr, /older granch.*Nothing was changed/);
  assert.equal((await fleet[0].request("GET", "/v1/nodes/refused1")).status, 404);
  for (const place of [1, 2]) await replace(place, CLI);
  assert.equal(await format(), "2");
  assert.equal((await suspend()).status, 200);
  assert.equal(await format(), "3");
  assert.match((await runGranch(["worker", ...flags], { cli: FORMAT_2 })).stderr, /Upgrade granch/);
  await load.stop();

  t.diagnostic(`${load.writes} writes and ${load.reads} reads`);
  assert.deepEqual(load.failures, []);
  assert.ok(load.writes > 500 && load.reads > 500);
  const { incidents } = await fleet[0].settled();
  assert.deepEqual(incidents, []);
  const held = { friends: [], blocks: [] };
  for (let id = 0; id < PEOPLE; id++) {
    const { friends, blocks } = await client.person(String(id));
    for (const friend of friends) if (id < Number(friend)) held.friends.push(`${id},${friend}`);
    for (const other of blocks) held.blocks.push(`${id},${other}`);
  }
  for (const kind of ["friends", "blocks"]) assert.deepEqual(held[kind].sort(), [...load[kind]].sort());
  const verified = await runGranch(["verify", "--redis", redis.url, "--sample", PEOPLE]);
  assert.equal(verified.code, 0, verified.stdout + verified.stderr);
});

test("beside a process of format 1 this release refuses to start, and that process goes on", async (t) => {
  const redis = await startRedis();
  t.after(() => redis.stop());
  const serve = ["serve", "--port", 0, "--redis", redis.url, "--threads", 1];
  const old = await startGranch(serve, { cli: FORMAT_1 });
  t.after(() => old.kill());
  for (const command of [serve, ["worker", "--redis", redis.url]])
    assert.match((await runGranch(command)).stderr, /reads only store format 1.*Nothing was changed/);
  await old.write([{ op: "upsert", source: "ana", target: "bo" }]);
  await old.stop();
  const upgraded = await startGranch(serve);
  t.after(() => upgraded.kill());
  assert.equal((await upgraded.settled()).edges, 1);
});
