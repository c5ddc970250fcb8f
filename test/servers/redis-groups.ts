/** Several Redis servers: a primary with a replica, sentinels, a cluster, and certificates for TLS. */
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { startRedis } from "./redis.js";
import { freePort, until } from "./support.js";

/** By default a primary waits five seconds for more replicas before it sends its data. */
export const QUICK_SYNC = { "repl-diskless-sync-delay": 0, "repl-diskless-load": "swapdb" };

/** Resolves once `replica` has all that `primary` held at the call. */
export async function inSync(primary, replica) {
  const mark = String(Math.random());
  await primary.client.set("{granch}-mark", mark);
  await until("the replica to catch up", async () => (await replica.client.get("{granch}-mark")) === mark);
}

export async function follow(replica, primary) {
  await replica.client.replicaof(primary.host.address, primary.port);
  // The first mark can come with the whole data set. Only the second shows that writes are flowing.
  await inSync(primary, replica);
  await inSync(primary, replica);
}

export const promote = (replica) => replica.client.replicaof("NO", "ONE");

/** `defer` takes each server's `stop`. */
export async function startPair(defer, settings = {}) {
  const [primary, replica] = await Promise.all([1, 2].map(() => startRedis({ ...QUICK_SYNC, ...settings })));
  for (const server of [primary, replica]) defer(server.stop);
  await follow(replica, primary);
  return { primary, replica };
}

/** One sentinel that watches `primary` under the name "main". */
export async function startSentinel(
  defer,
  primary,
  { host = undefined, quorum = 1, downAfterMs = 500 } = {},
) {
  const watch = [
    `monitor main ${primary.host.address} ${primary.port} ${quorum}`,
    `down-after-milliseconds main ${downAfterMs}`,
    "failover-timeout main 3000",
    "parallel-syncs main 2",
  ];
  const config = watch.map((line) => `sentinel ${line}`);
  const sentinel = await startRedis({}, { sentinelConfig: config.join("\n"), host });
  defer(sentinel.stop);
  await until("the sentinel to find the replica", async () =>
    JSON.stringify(await sentinel.client.call("SENTINEL", "REPLICAS", "main")).includes(
      '"master-link-status","ok"',
    ),
  );
  return sentinel;
}

/** Freezes a server for the time of `action`. To the others it is as if it were cut off. */
export async function whileFrozen({ client }, action) {
  const pid = Number(/process_id:(\d+)/.exec(await client.info("server"))[1]);
  process.kill(pid, "SIGSTOP");
  return action().finally(() => process.kill(pid, "SIGCONT"));
}

export const clusterSettings = async () => ({
  ...QUICK_SYNC,
  "cluster-enabled": "yes",
  "cluster-port": await freePort(),
});

export const clusterIsUp = (nodes) =>
  until("the cluster to agree", async () => {
    const states = await Promise.all(nodes.map(({ client }) => client.cluster("INFO")));
    return states.every(
      (state) => state.includes("cluster_state:ok") && state.includes(`known_nodes:${nodes.length}`),
    );
  });

/** The first two nodes share the slots, and any others have none. */
export async function startCluster(defer, size = 2) {
  const nodes = [];
  for (let i = 0; i < size; i++) {
    const settings = await clusterSettings();
    const node = await startRedis(settings);
    defer(node.stop);
    await node.client.cluster("SET-CONFIG-EPOCH", i + 1);
    if (i < 2) await node.client.cluster("ADDSLOTSRANGE", 8192 * i, 8192 * i + 8191);
    nodes.push({ ...node, bus: settings["cluster-port"], id: await node.client.cluster("MYID") });
  }
  for (const node of nodes) {
    for (const other of nodes)
      if (other !== node) await node.client.cluster("MEET", "127.0.0.1", other.port, other.bus);
  }
  await clusterIsUp(nodes);
  return nodes;
}

/** A private CA in `folder`, with a certificate for the server "redis.test" at 127.0.0.1, and one for a client. */
export function makeCertificates(folder) {
  const create = (name, ...more) => {
    const [key, cert] = ["key", "pem"].map((ending) => join(folder, `${name}.${ending}`));
    const newKey = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes", "-keyout", key];
    execFileSync("openssl", ["req", "-x509", ...newKey, "-subj", `/CN=${name}`, "-out", cert, ...more], {
      stdio: "pipe",
    });
    return { key, cert };
  };
  const ca = create("ca");
  const signed = ["-CA", ca.cert, "-CAkey", ca.key, "-addext", "basicConstraints=CA:FALSE"];
  const server = create("server", ...signed, "-addext", "subjectAltName=DNS:redis.test,IP:127.0.0.1");
  return { ca: ca.cert, server, client: create("client", ...signed) };
}
