/** A server on Redis that follows an app's tables, and what can befall the three while the tables change. */
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { inspect } from "../../src/operations/inspect.js";
import { loadNetwork } from "../../src/store/load.js";
import { hasPostgres } from "../servers/postgres.js";
import { hasRedis, startRedis } from "../servers/redis.js";
import { until } from "../servers/support.js";
import { runGranch } from "../support/processes.js";
import { blow, changeTables, redisBlows } from "./blows.js";
import { startMember } from "./member.js";
import { Model } from "./model.js";
import { startProxy } from "./proxy.js";
import { startTables } from "./tables.js";

/** `rows` is the size of the large transaction. */
async function start(random, defer, { mode, env, rows = 12_000 }) {
  const patienceMs = Math.max(60_000, 0.6 * rows);
  const tables = await startTables(random, defer, { mode, patienceMs });
  const redis = await startRedis({ appendonly: "yes", appendfsync: "always" });
  defer(redis.stop);
  const proxy = await startProxy(redis.port);
  defer(proxy.close);
  const flags = ["--config", tables.configFile, "--redis", proxy.url];
  const server = await startMember(["serve", "--port", 0, ...flags], {
    ...env,
    ...(rows > 50_000 && { GRANCH_LEASE_SECONDS: "5" }),
  });
  defer(() => server.kill());
  const model = new Model(random, { redis: redis.url }, { tables });
  return {
    members: [Object.assign(server, { proxy })],
    servers: [server],
    server,
    model,
    tables,
    redis,
    proxy,
    flags,
    rows,
    patienceMs,
    mode,
  };
}

/** A fault that lands while the source's rows are on their way to Redis, and more transactions commit. */
const inMidRows = (fault) => async (rig) => {
  const { tables, proxy } = rig;
  proxy.holdAt('"op":"row"');
  await until("rows on their way", () => tables.change(3).then(() => proxy.caught));
  const changing = changeTables(tables, 40);
  await fault(rig);
  proxy.release();
  await changing;
  await tables.change(10);
  return true;
};

/** The transaction must be stored whole or not at all. */
async function largeTransaction({ server, tables, model, flags, rows, patienceMs, mode }, random) {
  const stored = () => inspect(model.config, loadNetwork);
  await tables.sql(
    `INSERT INTO dismissals SELECT -1000 - i / 10, -1001 - i / 10 - i % 10 FROM generate_series(0, ${rows - 1}) i`,
  );
  await sleep((rows / 100) * random());
  await server.restart();
  const count = await until(
    "the large transaction",
    async () => {
      const size = (await stored()).rows.census("postgres", "public.dismissals as dismissal").size;
      await sleep(rows / 500);
      return (mode === "scan" ? size === rows : size > 0) && size;
    },
    patienceMs,
  );
  assert.equal(count, rows, "a part of the transaction was stored");
  await tables.expectIn(stored);
  const verdict = await runGranch(["verify", ...flags, "--sample", 5]);
  assert.match(verdict.stdout, /postgres: 0 differences/, verdict.stderr);
  await tables.sql("DELETE FROM dismissals");
  return true;
}

const endConnections = ({ tables }) =>
  tables.sql("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name LIKE 'granch%'");

const faults = {
  "kill -9 of the server": inMidRows(async ({ server, proxy }) => {
    await server.kill();
    proxy.cut();
    await server.restart();
  }),
  "Redis killed and restarted": inMidRows(({ redis }) => redis.kill().then(() => redis.start())),
  "PostgreSQL killed and restarted": inMidRows(({ tables: { postgres } }) =>
    postgres.kill().then(() => postgres.start()),
  ),

  "kill -9 of the server in a large transaction": largeTransaction,
};

const longFaults = {
  "the connections to Redis cut": inMidRows(({ proxy }) => proxy.cut()),
  "PostgreSQL's connections ended": inMidRows(endConnections),
  "rows that reach Redis after their sender's death": inMidRows(({ server }) => server.restart()),
};

export const onPostgres = {
  name: "PostgreSQL",
  isAvailable: () => hasRedis() && hasPostgres(),
  start,
  faults,
  longFaults,
  blows: { ...redisBlows, "PostgreSQL's connections ended": blow(12, endConnections) },
};
