/** Faults of Redis itself, and of its operator. Some lose writes; none may do so in silence. */
import assert from "node:assert/strict";
import { inspect } from "../../src/operations/inspect.js";
import { loadNetwork } from "../../src/store/load.js";
import { follow, promote } from "../servers/redis-groups.js";
import { until } from "../servers/support.js";
import { runGranch } from "../support/processes.js";
import { retryAfterErasure } from "./retry.js";

const key = (name) => `granch:v1:${name}`;

const incidentsOf = async (server, kind) =>
  (await server.status()).incidents.filter((any) => any.kind === kind);

const allAreCurrent = ({ servers: [server], members }) =>
  until("every process to have the newest version", async () => {
    const { version, processes } = await server.status();
    const isCurrent = ({ child }) =>
      processes.some((any) => any.id.split(":").at(-2) === String(child.pid) && any.version === version);
    return members.every(isCurrent);
  });

/** Waits for an incident of this kind, and dismisses all, so that the next fault has to raise its own. */
async function expectIncident(rig, kind) {
  const {
    servers: [server],
    model,
  } = rig;
  await until(`an incident ${kind}`, async () => (await incidentsOf(server, kind)).length > 0);
  await allAreCurrent(rig);
  for (const { id } of (await until("the status", server.status)).incidents) await model.dismiss(server, id);
}

/** A promoted replica writes its append-only file anew, and until then a kill would take it back. */
async function takeOverFrom(redis, other) {
  await follow(redis, other);
  await promote(redis);
  await until("the append-only file", async () =>
    /aof_rewrite_in_progress:0\s+aof_rewrite_scheduled:0/.test(await redis.client.info("persistence")),
  );
}

/** `lose` takes the store back to what the spare has, which lacks a batch with a block, an opt-out and an erasure. */
const losingWrites = (lose) => async (rig) => {
  const { redis, spare, servers, model } = rig;
  await follow(spare, redis);
  await promote(spare);
  const kept = Number(await spare.client.hget(key("meta"), "head"));
  await model.write(servers[1], [...model.batch(), ...model.protections()]);
  const finish = await lose(rig);
  await expectIncident(rig, "history-lost");
  await finish?.();
  await model.lostAfter(kept);
  return true;
};

const evicting = (names, kind) => async (rig) => {
  const { client, servers, model } = rig;
  await until("two snapshots", async () => (await client.llen(key("log"))) === 0);
  await model.write(servers[0]);
  await servers[0].settled();
  const deleted = await client.eval(
    "if redis.call('HGET', KEYS[1], 'head') == redis.call('HGET', KEYS[1], 'snapshot') and ARGV[1] == 'log' then return 0 end return redis.call('DEL', unpack(KEYS, 2))",
    ...[names.length + 1, key("meta"), ...names.map(key), names[0]],
  );
  if (deleted === 0) return false;
  await until("the store to be whole", () => inspect(model.config, loadNetwork));
  // The planner's next snapshot can mend the store before any process looks. Then nothing was at risk.
  if ((await until("the status", () => incidentsOf(servers[0], kind))).length === 0) return false;
  await expectIncident(rig, kind);
  return true;
};

export const storeFaults = {
  "a failback from a detached replica": losingWrites(({ redis, spare }) => takeOverFrom(redis, spare)),

  "a failover to a lagging replica": losingWrites(({ members, redis, spare }) => {
    for (const { proxy } of members) proxy.redirect(spare.port);
    return async () => {
      for (const { proxy } of members) proxy.refuse();
      await takeOverFrom(redis, spare);
      for (const { proxy } of members) proxy.redirect(redis.port);
    };
  }),

  async FLUSHALL(rig) {
    const { client, servers, model } = rig;
    await model.write(servers[1], model.protections());
    // A process that is behind would also put back what the last write lifted, which the model cannot foresee.
    await allAreCurrent(rig);
    await client.flushall();
    await expectIncident(rig, "history-lost");
    await model.lostAfter(0);
    await model.write(servers[0], model.batch(700));
    return true;
  },

  "both snapshots evicted": evicting(["snapshot:newer", "snapshot:older"], "snapshot-missing"),

  async "a primary that has become read-only"({ client, servers, model }) {
    const events = [...model.batch(), { op: "upsert", source: "3", target: "4" }];
    await model.write(servers[0]);
    await client.config("SET", "min-replicas-to-write", 1);
    for (const server of servers) {
      assert.equal((await server.request("GET", "/readyz")).status, 503);
      assert.equal((await server.request("POST", "/v1/edges", { events })).status, 503);
    }
    await client.config("SET", "min-replicas-to-write", 0);
    await model.write(servers[1], events);
    return true;
  },

  "a retry after an erasure, on another server": ({ servers, model }) =>
    retryAfterErasure(model, servers[0], async () => servers[1]),

  async "a start with other settings on a taken port"({ servers, redis, client, model }) {
    await model.write(servers[0]);
    const before = await client.hmget(key("meta"), "id", "settings");
    const flags = ["--redis", redis.url, "--horizon", 2, "--port", new URL(servers[0].url).port];
    assert.equal((await runGranch(["serve", ...flags])).code, 1);
    assert.deepEqual(await client.hmget(key("meta"), "id", "settings"), before);
    return true;
  },

  async "a server with other settings, and then the old ones"(rig) {
    const { servers, model } = rig;
    await servers[1].restart("--horizon", 3);
    await model.write(servers[0]);
    await servers[1].restart();
    model.ownVersions++;
    const messages = (await until("the status", () => incidentsOf(servers[0], "settings-changed"))).map(
      ({ message }) => message,
    );
    assert.match(messages.join(), /horizon from 3 to 6.*horizon from 6 to 3/);
    await expectIncident(rig, "settings-changed");
    return true;
  },
};
