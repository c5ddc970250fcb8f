/** Two servers and two workers on one Redis, each behind a proxy of its own, and what can befall them. */
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { inspect } from "../../src/operations/inspect.js";
import { hasRedis, startRedis } from "../servers/redis.js";
import { QUICK_SYNC } from "../servers/redis-groups.js";
import { until } from "../servers/support.js";
import { redisBlows } from "./blows.js";
import { plannerAmong, startMember } from "./member.js";
import { Model } from "./model.js";
import { startProxy } from "./proxy.js";
import { storeFaults } from "./store-on-redis.js";

/** Texts by which a proxy knows a planner's marks, a worker's lists, and a snapshot's first chunk. */
const PLAN = '"marked":[[';
const LISTS = '"apSet":';
const SNAPSHOT = "GRANCHSN";
const MOST_STIRS = 60;
const key = (name) => `granch:v1:${name}`;

async function start(random, defer, { env }) {
  const redis = await startRedis({ appendonly: "yes", appendfsync: "always", ...QUICK_SYNC });
  const spare = await startRedis(QUICK_SYNC);
  for (const server of [redis, spare]) defer(server.stop);
  async function join(...command) {
    const proxy = await startProxy(redis.port);
    defer(proxy.close);
    const member = await startMember([...command, "--redis", proxy.url], { GRANCH_EXPAND: "false", ...env });
    defer(() => member.kill());
    return Object.assign(member, { proxy });
  }
  const serve = ["serve", "--port", 0];
  const members = await Promise.all([join(...serve), join(...serve), join("worker"), join("worker")]);
  const [servers, workers] = [members.slice(0, 2), members.slice(2)];
  const model = new Model(random, { redis: redis.url });
  const { client } = redis;

  /** Asks Redis itself whether events await their plan, or lists their recomputation. */
  async function workRemains() {
    const [[, [head, planned]], [, dirty]] = await client
      .multi()
      .hmget(key("meta"), "head", "planned")
      .hlen(key("dirty"))
      .exec();
    return head !== planned || dirty > 0;
  }

  async function roles() {
    const planner = await plannerAmong(servers, client);
    return { planner, standby: servers.find((server) => server !== planner) };
  }

  /** Writes until the victim's proxy holds `text`. Returns whether it does, with work remaining. */
  async function trap(victim, text, writer, options = {}) {
    victim.proxy.holdAt(text, options);
    for (let stirs = 0; stirs < MOST_STIRS && !victim.proxy.caught; stirs++) {
      await model.write(writer);
      await sleep(25);
    }
    if (victim.proxy.caught) await model.write(writer);
    if (victim.proxy.caught && (await workRemains())) return true;
    victim.proxy.release();
    return false;
  }

  return { members, servers, workers, model, redis, spare, client, roles, trap, workRemains };
}

/** A fault that lands while the planner's marks are on their way to Redis. */
const inMidPlan = (fault) => async (rig) => {
  const { planner, standby } = await rig.roles();
  if (!(await rig.trap(planner, PLAN, standby))) return false;
  await fault({ ...rig, planner, standby });
  return true;
};

/** A fault that lands while a worker's lists are on their way to Redis. */
const inMidJob = (fault) => async (rig, random) => {
  const worker = rig.workers[Math.floor(2 * random())];
  const server = rig.servers[0];
  if (!(await rig.trap(worker, LISTS, server))) return false;
  await fault({ ...rig, worker, server });
  return true;
};

/** The others must finish the work without the victim. */
async function killAndReplace(victim, model, survivor) {
  await victim.kill();
  victim.proxy.cut();
  await model.write(survivor);
  await Promise.all([survivor.settled(), victim.restart()]);
}

/** The victim's message arrives only after the others have settled on a newer graph. */
async function freezeAndResume(victim, model, survivor) {
  victim.freeze();
  await model.write(survivor);
  await survivor.settled();
  victim.proxy.release();
  victim.resume();
  await model.write(survivor);
}

async function expectRefusedWrite(server, events, cause) {
  const { status, body } = await server.request("POST", "/v1/edges", { events });
  assert.equal(status, 503);
  assert.match(body.message, cause);
}

const faults = {
  "kill -9 of a server in mid-write": inMidPlan(async ({ planner, standby, model }) => {
    const events = [...model.batch(), { op: "upsert", source: "0", target: "1" }];
    const cutShort = standby.write(events).catch(() => {});
    await standby.kill();
    await cutShort;
    standby.proxy.cut();
    planner.proxy.release();
    await standby.restart();
    await model.write(standby, events);
  }),

  "kill -9 of a worker": inMidJob(({ worker, model, server }) => killAndReplace(worker, model, server)),

  "kill -9 of the planner": inMidPlan(({ planner, model, standby }) =>
    killAndReplace(planner, model, standby),
  ),

  async "kill -9 of the planner in mid-snapshot"({ roles, trap, client, model }) {
    const { planner, standby } = await roles();
    if (!(await trap(planner, SNAPSHOT, standby, { after: true }))) return false;
    const wasDrafting = await client.exists(key("snapshot:draft"));
    await killAndReplace(planner, model, standby);
    return wasDrafting === 1;
  },

  "kill -9 of every process": inMidPlan(async ({ members }) => {
    await Promise.all(members.map((member) => member.kill()));
    for (const { proxy } of members) proxy.cut();
    await Promise.all(members.map((member) => member.restart()));
  }),

  "a worker frozen past its lock": inMidJob(({ worker, model, server }) =>
    freezeAndResume(worker, model, server),
  ),

  "the planner frozen past its lease": inMidPlan(({ planner, model, standby }) =>
    freezeAndResume(planner, model, standby),
  ),

  "Redis killed and restarted": inMidPlan(async ({ redis, standby }) => {
    await redis.kill();
    assert.equal((await standby.request("GET", "/v1/nodes/0/neighbors")).status, 503);
    assert.equal((await standby.request("GET", "/readyz")).status, 503);
    assert.equal((await standby.request("GET", "/healthz")).status, 200);
    await redis.start();
  }),

  "every connection cut": inMidPlan(async ({ members, standby, model }) => {
    const events = [{ op: "upsert", source: "1", target: "2" }];
    for (const { proxy } of members) proxy.refuse();
    await expectRefusedWrite(standby, events, /not reachable/);
    for (const { proxy } of members) proxy.release();
    await model.write(standby, events);
  }),

  "every connection gone silent": inMidPlan(async ({ members, standby, model }) => {
    for (const { proxy } of members) proxy.silence();
    await model.write(standby);
  }),

  "Redis out of memory": inMidPlan(async ({ client, planner, standby, model }) => {
    const events = [{ op: "upsert", source: "2", target: "3" }];
    const head = await client.hget(key("meta"), "head");
    await client.config("SET", "maxmemory", 1);
    planner.proxy.release();
    await expectRefusedWrite(standby, events, /out of memory/);
    const cause = "Redis is out of memory";
    await until("the planner to meet the limit", () =>
      planner.logs().trimEnd().split("\n").at(-1).includes(cause),
    );
    assert.equal(await client.hget(key("meta"), "head"), head);
    assert.equal((await standby.request("GET", "/v1/status")).body.settled, false);
    const someone = await client.hrandfield(key("lists"));
    // That person may just have been erased.
    assert.ok([200, 404].includes((await standby.request("GET", `/v1/nodes/${someone}/neighbors`)).status));
    await client.config("SET", "maxmemory", 0);
    await model.write(standby, events);
  }),

  "two servers taking writes at once": inMidJob(async ({ servers, worker, model }) => {
    await Promise.all([...servers, ...servers, ...servers].map((server) => model.write(server)));
    worker.proxy.release();
  }),

  "duplicated events": inMidJob(async ({ servers, worker, model }) => {
    const { events } = await model.write(servers[0]);
    await Promise.all(servers.map((server) => model.write(server, [...events, ...events])));
    worker.proxy.release();
  }),

  async "a corrupt snapshot"(rig, random) {
    // With the log trimmed to nothing, two whole snapshots have been written since any earlier damage.
    await until("two snapshots", async () => (await rig.client.llen(key("log"))) === 0);
    return inMidPlan(async ({ servers, client, model }) => {
      await Promise.all(servers.map((server) => server.kill()));
      for (const { proxy } of servers) proxy.cut();
      const chunk = await inspect(model.config, (store) => store.snapshots.read("newer"));
      chunk[12 + Math.floor(random() * (chunk.length - 12))] ^= 1;
      await client.lset(key("snapshot:newer"), 0, chunk);
      await Promise.all(servers.map((server) => server.restart()));
      assert.match(servers.map((server) => server.logs()).join(), /the newer snapshot is damaged/);
    })(rig);
  },

  "stored data of a newer format": inMidPlan(async ({ planner, client }) => {
    await planner.kill();
    planner.proxy.cut();
    await client.set("granch:format", 4);
    const { code, stderr } = await planner.runAgain();
    assert.equal(code, 1);
    assert.match(stderr, /store format 4, and this granch reads format 3. Upgrade granch/);
    assert.equal(await client.getset("granch:format", 2), "4");
    await planner.restart();
  }),

  "SIGTERM of the planner": inMidJob(async ({ roles, worker }) => {
    const { planner } = await roles();
    await planner.stop();
    assert.equal(planner.child.exitCode, 0);
    worker.proxy.release();
    await planner.restart();
  }),
};

export const onRedis = {
  name: "Redis",
  isAvailable: hasRedis,
  start,
  faults,
  longFaults: storeFaults,
  blows: redisBlows,
};
