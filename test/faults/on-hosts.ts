/**
 * Two servers, a worker, three Redis servers, three sentinels and PostgreSQL, each on a host of its own, with
 * `minReplicas: 1`. The faults cut the links between them.
 */
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { hasHosts, startNetwork } from "../servers/hosts.js";
import { hasPostgres } from "../servers/postgres.js";
import { hasRedis, startRedis } from "../servers/redis.js";
import { follow, QUICK_SYNC, startSentinel } from "../servers/redis-groups.js";
import { until } from "../servers/support.js";
import { anyOf, blow } from "./blows.js";
import { expectOneClock } from "./clocks.js";
import { plannerAmong, startMember } from "./member.js";
import { Model } from "./model.js";
import { watchPlanners } from "./planners.js";
import { startTables } from "./tables.js";

/** Seconds by which each clock is ahead of Redis's. */
const AHEAD = { servers: [3600, -3600], worker: 600, postgres: -300 };
const DOWN_AFTER_MS = 2000;
const ENV = {
  GRANCH_MIN_REPLICAS: "1",
  GRANCH_REPLICA_WAIT_MS: "500",
  GRANCH_ADMIN_TOKEN: "a-token-for-the-hosts",
};

async function start(random, defer) {
  const network = startNetwork(defer);
  const [stores, sentinels] = [[], []];
  for (let i = 0; i < 3; i++) {
    stores.push(await startRedis(QUICK_SYNC, { host: await network.addHost() }));
    defer(stores[i].stop);
    if (i > 0) await follow(stores[i], stores[0]);
  }
  for (let i = 0; i < 3; i++) {
    const options = { host: await network.addHost(), quorum: 2, downAfterMs: DOWN_AFTER_MS };
    sentinels.push(await startSentinel(defer, stores[0], options));
  }
  const redis = `redis+sentinel://${sentinels.map(({ url }) => new URL(url).host)}/main`;
  const tables = await startTables(random, defer, { host: await network.addHost(AHEAD.postgres) });

  async function join(aheadSeconds, command, env = {}) {
    const host = await network.addHost(aheadSeconds);
    const all = { ...ENV, GRANCH_HOST: host.address, ...env };
    const member = await startMember([...command, "--redis", redis], all, host);
    defer(() => member.kill());
    return Object.assign(member, { host });
  }
  const serve = ["serve", "--port", 0, "--config", tables.configFile];
  const servers = [
    await join(AHEAD.servers[0], serve, { GRANCH_BACKGROUND_THREAD: "true" }),
    await join(AHEAD.servers[1], serve),
  ];
  const worker = await join(AHEAD.worker, ["worker"]);
  defer(network.removeClockFiles);

  /** The Redis that all sentinels name. */
  async function namedPrimary() {
    const ask = ({ client }) => client.call("SENTINEL", "GET-MASTER-ADDR-BY-NAME", "main");
    const named = (await Promise.all(sentinels.map(ask))).map(([address]) => address);
    return stores.find(({ host }) => named.filter((address) => address === host.address).length >= 2);
  }

  /** Waits until all has healed, and says who is who. */
  const roles = () =>
    until("every host to be back", async () => {
      const primary = await namedPrimary();
      assert.equal((await primary.client.info("replication")).match(/state=online.*lag=[01]\b/g).length, 2);
      for (const { client } of sentinels) {
        const view = JSON.stringify([
          await client.call("SENTINEL", "MASTER", "main"),
          await client.call("SENTINEL", "REPLICAS", "main"),
          await client.call("SENTINEL", "SENTINELS", "main"),
        ]);
        assert.doesNotMatch(view, /s_down|disconnected|failover_in_progress|"master-link-status","err"/);
        assert.match(view, /"num-slaves","2","num-other-sentinels","2"/);
        assert.ok(view.startsWith(`[["name","main","ip","${primary.host.address}"`));
      }
      for (const server of servers) assert.equal((await server.request("GET", "/readyz")).status, 200);
      // The background thread reports as one more process.
      assert.equal((await servers[0].status()).processes.length, 4);
      const planner = await plannerAmong(servers, primary.client);
      return {
        planner: [planner],
        standby: servers.filter((server) => server !== planner),
        worker: [worker],
        primary: [primary],
        replicas: stores.filter((store) => store !== primary),
        sentinels,
        sentinel: [sentinels[0]],
        PostgreSQL: [tables.postgres],
      };
    });

  const model = new Model(random, { redis }, { tables, hasKeys: true });
  const members = [...servers, worker];
  const everyone = [...members, ...stores, ...sentinels, tables.postgres];
  return { members, servers, everyone, stores, sentinels, model, tables, network, roles, namedPrimary };
}

/** It must not be ready, nor call a list fresh, since it cannot know of the write that the others have taken. */
async function expectCutOff(server) {
  const [ready, ...reads] = await Promise.all(
    ["/readyz", "/v1/nodes/0/neighbors", "/v1/nodes/0/suggestions?fresh=true"].map((path) =>
      server.request("GET", path),
    ),
  );
  for (const { status, body } of reads)
    assert.ok(status === 503 || body.stale, `a server that is cut off answered ${JSON.stringify(body)}`);
  assert.equal(ready.status, 503, "a server that is cut off is ready");
}

const reweighing = (random) => [{ op: "upsert", source: "0", target: "1", weight: 1 + random() }];

const DIRECTIONS = { to: [true, false], from: [false, true], "to and from": [true, true] };

/**
 * Cuts the hosts of `names` from those of `otherNames`, or from all others, while both servers and PostgreSQL take writes.
 * `cutOff` names the server that loses the primary.
 */
const cutting =
  (names, otherNames, direction, { cutOff = undefined, failsOver = false, stopsWrites = false } = {}) =>
  async ({ servers, everyone, stores, model, tables, network, roles, namedPrimary }, random) => {
    const role = await roles();
    const side = names.flatMap((name) => role[name]);
    const others = otherNames?.flatMap((name) => role[name]) ?? everyone.filter((any) => !side.includes(any));
    const [near, far] = [side, others].map((group) => group.map(({ host }) => host));
    const [lost] = role[cutOff] ?? [];
    const planners = await watchPlanners(stores);

    let isCut = true;
    const writing = Promise.all([
      ...servers.map(async (server) => {
        do await model.write(server).then(() => sleep(300 * random()));
        while (isCut);
      }),
      tables.change(10),
    ]);
    writing.catch(() => {});
    try {
      await sleep(30 * random());
      const [sends, receives] = DIRECTIONS[direction];
      if (sends) network.cut(near, far);
      if (receives) network.cut(far, near);
      await tables.change(5);
      if (failsOver)
        await until(
          "a failover",
          async () => ((await namedPrimary()) ?? role.primary[0]) !== role.primary[0],
        );
      const connected = servers.find((server) => server !== lost);
      if (stopsWrites) await model.expectRefusal(connected);
      else await model.write(connected, [...model.batch(), ...reweighing(random)]);
      if (lost) await expectCutOff(lost);
      // Long enough for a lease to run out, and at times for a connection to be given up.
      await sleep(1200 + 2500 * random() ** 2);
    } finally {
      isCut = false;
      // What was under way still reaches a deposed primary after the cut, and is dropped with its history.
      if (failsOver) planners.ignore(role.primary[0]);
      network.heal();
    }
    await writing;
    await model.repeatRefused(servers[0]);
    await roles();
    // A planner that was replaced and does not know it would now plan this write.
    await model.write(servers[1], reweighing(random));
    await servers[1].settled();
    planners.expectOneAtATime();
    return true;
  };

/** Every link that carries traffic, and what its loss must lead to. */
const LINKS = [
  ["planner", "primary", { cutOff: "planner" }],
  ["standby", "primary", { cutOff: "standby" }],
  ["worker", "primary"],
  ["planner", "sentinels"],
  ["standby", "sentinels"],
  ["worker", "sentinels"],
  ["planner", "PostgreSQL"],
  ["primary", "replicas", { stopsWrites: true }],
  ["primary", "sentinels", { failsOver: true }],
  ["replicas", "sentinels"],
] as const;

/** Groups that are cut from all other hosts. */
const PARTITIONS = [
  [["planner"], { cutOff: "planner" }],
  [["sentinel"]],
  [["primary"], { failsOver: true }],
  [["planner", "primary", "sentinel", "PostgreSQL"], { cutOff: "planner", failsOver: true }],
  [["standby", "primary", "sentinel"], { cutOff: "standby", failsOver: true }],
] as const;

const faults = { "clocks that differ": expectOneClock };
for (const direction of Object.keys(DIRECTIONS)) {
  for (const [one, other, outcome] of LINKS)
    faults[`${one} cut ${direction} ${other}`] = cutting([one], [other], direction, outcome);
  for (const [group, outcome] of PARTITIONS)
    faults[`${group.join(" + ")} cut ${direction} all others`] = cutting(
      group,
      undefined,
      direction,
      outcome,
    );
}

/** Redis's own links stay whole: two failovers at once may lose a write that one replica had. */
const blows = {};
for (const [direction, [sends, receives]] of Object.entries(DIRECTIONS)) {
  for (const peers of ["Redis", "sentinels", "PostgreSQL"]) {
    blows[`a process cut ${direction} ${peers}`] = blow(
      1,
      async ({ members, servers, stores, sentinels, tables, network }, random) => {
        const near = [anyOf(peers === "PostgreSQL" ? servers : members, random).host];
        const far = { Redis: stores, sentinels, PostgreSQL: [tables.postgres] }[peers].map(
          ({ host }) => host,
        );
        if (sends) network.cut(near, far);
        if (receives) network.cut(far, near);
        await sleep(100 + 1500 * random() ** 4);
        network.heal();
      },
    );
  }
}

export const onHosts = {
  name: "hosts",
  isAvailable: () => hasRedis() && hasPostgres() && hasHosts(),
  start,
  longFaults: faults,
  blows,
};
