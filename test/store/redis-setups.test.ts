import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { configSchema } from "../../config/schema.js";
import { checkRedis } from "../../src/operations/redis-checks.js";
import { clientOptionsOf, placeOf } from "../../src/store/redis/address.js";
import { hasRedis, startRedis } from "../servers/redis.js";
import {
  clusterIsUp,
  clusterSettings,
  inSync,
  makeCertificates,
  promote,
  startCluster,
  startPair,
  startSentinel,
} from "../servers/redis-groups.js";
import { freePort, onPath, until } from "../servers/support.js";
import { shapes } from "../support/graphs.js";
import { expectSettledOn, incidentOf, send, serviceOn, write } from "../support/operator.js";
import { scratchFolder } from "../support/places.js";
import { upsert } from "../support/service.js";

const PATH = shapes.path(8);
const errorsOf = async (place) =>
  (await checkRedis(configSchema.parse(place))).filter(({ level }) => level === "error");

async function ownRedis(settings = {}) {
  const redis = await startRedis(settings);
  onTestFinished(redis.stop);
  return redis;
}

test("a sentinel URL gives its hosts, logins and database, and a bad one is refused without its password", () => {
  const redis = "redis+sentinel://ana:p%40ss@a,b:2,[::1]:3/main/4?sentinelPassword=other";
  expect(clientOptionsOf({ redis }).options).toMatchObject({
    sentinels: [
      { host: "a", port: 26379 },
      { host: "b", port: 2 },
      { host: "::1", port: 3 },
    ],
    name: "main",
    db: 4,
    username: "ana",
    password: "p@ss",
    sentinelPassword: "other",
  });
  expect(placeOf(redis)).not.toMatch(/p%40ss|other/);
  for (const bad of [":hunter2@a:1", ":hunter2@a:1/main?pasword=x", ":hunter2%@a/main", ":hunter2@a,/main"])
    expect(() => clientOptionsOf({ redis: `redis+sentinel://${bad}` })).toThrow(
      /^(?!.*hunter2).*must look like/,
    );
});

describe.skipIf(!hasRedis())("Redis as people run it", () => {
  test("behind a sentinel, writes and jobs go on through a failover", async () => {
    const { primary, replica } = await startPair(onTestFinished);
    const { port } = await startSentinel(onTestFinished, primary);
    const redis = `redis+sentinel://127.0.0.1:${await freePort()},127.0.0.1:${port}/main`;
    await expect(serviceOn({ redis: redis.replace("main", "other") })).rejects.toThrow(/primary's name/);
    await expect(serviceOn({ redis: `redis://127.0.0.1:${port}` })).rejects.toThrow(
      /Name it as redis\+sentinel/,
    );
    expect(await errorsOf({ redis })).toEqual([]);
    const service = await serviceOn({ redis });
    await write(service, PATH);
    await inSync(primary, replica);
    await primary.kill();
    expect(await write(service, [[0, 5]])).toBe(2);
    await expectSettledOn(service, [...PATH, [0, 5]]);
    expect((await service.status()).incidents).toEqual([]);
  });

  test("in a cluster, any node's plain URL works, also after that node has failed over", async () => {
    const nodes = await startCluster(onTestFinished, 3);
    const slot = await nodes[0].client.cluster("KEYSLOT", "{granch}");
    const [owner, other, spare] = [nodes[slot >> 13], nodes[1 - (slot >> 13)], nodes[2]];
    await spare.client.cluster("REPLICATE", owner.id);
    expect(await errorsOf({ redis: other.url })).toEqual([]);
    const [near, far] = [await serviceOn({ redis: owner.url }), await serviceOn({ redis: other.url })];
    await write(far, PATH);
    await expectSettledOn(near, PATH);
    const documented = owner.client
      .multi()
      .hget("{granch}:v1:lists", "0")
      .hexists("{granch}:v1:dirty", "0")
      .hmget("{granch}:v1:meta", "head", "planned");
    expect((await documented.exec()).map(([, answer]) => answer)).toEqual([
      expect.stringMatching(/^{"version":1,/),
      0,
      ["1", "1"],
    ]);

    await spare.client.readonly();
    await inSync(owner, spare);
    await owner.kill();
    await spare.client.cluster("FAILOVER", "TAKEOVER");
    expect(await write(near, [[0, 5]])).toBe(2);
    await expectSettledOn(far, [...PATH, [0, 5]]);
  });

  test("a store whose Redis becomes a cluster, and then a single server again, keeps its data", async () => {
    const redis = await ownRedis();
    const restart = async (...flags) => {
      await redis.client.save();
      await redis.kill();
      await redis.start(...flags);
    };
    const alone = await serviceOn({ redis: redis.url });
    await write(alone, PATH);
    await alone.close();
    await restart(
      ...Object.entries(await clusterSettings()).flatMap(([name, value]) => [`--${name}`, value]),
    );
    const taken = await redis.client.cluster("SLOTS");
    const isFree = (slot) => !taken.some(([first, last]) => first <= slot && slot <= last);
    await redis.client.cluster(
      "ADDSLOTS",
      ...Array.from({ length: 16384 }, (_, slot) => slot).filter(isFree),
    );
    await clusterIsUp([redis]);
    const clustered = await serviceOn({ redis: redis.url });
    expect(await write(clustered, [[0, 5]])).toBe(2);
    expect(await redis.client.keys("granch:*")).toEqual([]);
    await clustered.close();
    await restart();
    await expectSettledOn(await serviceOn({ redis: redis.url }), [...PATH, [0, 5]]);
  });

  test.skipIf(!onPath("openssl"))(
    "TLS works with a private CA and a client certificate, and says which is missing",
    async () => {
      const { ca, server, client } = makeCertificates(scratchFolder());
      const port = await freePort();
      await ownRedis({
        "tls-port": port,
        "tls-cert-file": server.cert,
        "tls-key-file": server.key,
        "tls-ca-cert-file": ca,
      });
      const redis = `rediss://127.0.0.1:${port}`;
      const refusals = [
        [client, /Set redisTls.ca/],
        [{ ca }, /redisTls.cert/],
        [{ ca, ...client, servername: "other.test" }, /Set redisTls.servername/],
        [{ ca, cert: client.cert }, /needs both/],
        [{ ca, cert: client.cert, key: server.key }, /files of redisTls cannot be used/],
        [{ ca: join(ca, "none") }, /redisTls.ca cannot be used/],
      ];
      for (const [redisTls, advice] of refusals)
        await expect(serviceOn({ redis, redisTls })).rejects.toThrow(advice);
      const service = await serviceOn({ redis, redisTls: { ca, ...client, servername: "redis.test" } });
      await write(service, PATH);
      await expectSettledOn(service, PATH);
    },
  );

  test("the rights that the manual lists are enough, and doctor names each one that is taken away", async () => {
    const { client, port } = await ownRedis();
    const manual = readFileSync(new URL("../../docs/redis.md", import.meta.url), "utf8");
    const rules = /^ACL SETUSER granch on >PASSWORD ([^`]+)/m.exec(manual)[1].trim().split(/\s+/);
    const grant = (...more) => client.acl("SETUSER", "granch", "reset", "on", ">secret", ...rules, ...more);
    const place = { redis: `redis://granch:secret@127.0.0.1:${port}` };
    await grant();
    const service = await serviceOn({ ...place, erasureSeconds: 0.1, snapshotSeconds: 0.1 });
    await service.write([...PATH.map(([a, b]) => upsert(`${a}`, `${b}`)), upsert("0", "gone")], {
      idempotency: { key: "k", digest: "d" },
    });
    await send(service, [{ op: "erase", node: "gone" }]);
    await expectSettledOn(service, PATH);
    await until("two snapshots", async () => (await client.llen("granch:v1:log")) === 0);
    await service.close();
    // If it may, a client names itself, and an empty store is looked for under the names of a cluster.
    const refused = (await client.acl("LOG")).map((entry) => entry[entry.indexOf("object") + 1]);
    expect(refused.filter((name) => !/^(client\||{granch}:format)/.test(name))).toEqual([]);
    expect(await errorsOf(place)).toEqual([]);

    for (const [taken, missing] of [
      ["resetchannels", "&granch:*"],
      ["-info", "+info"],
      ["resetkeys", "~granch:*"],
      ["-evalsha", "+evalsha"],
      ["-xadd", "+xadd"],
      ["-multi", "+multi"],
    ]) {
      await grant(taken);
      expect((await errorsOf(place)).map(({ fix }) => fix)).toEqual([
        `Grant them with ACL SETUSER NAME ${missing}`,
      ]);
    }
    await grant("-info");
    await expect(serviceOn(place)).rejects.toThrow(/'info' command.*granch doctor/);
  });

  test("with minReplicas, a write is acknowledged only once a replica has it, and reads do not wait", async () => {
    const { primary, replica } = await startPair(onTestFinished);
    const service = await serviceOn({ redis: primary.url, minReplicas: 1, replicaWaitMs: 300 });
    await write(service, PATH);
    expect(await replica.client.hget("granch:v1:meta", "head")).toBe("1");
    await promote(replica);
    const unconfirmed = () => service.write([upsert("0", "5")], { idempotency: { key: "k", digest: "d" } });
    for (const _ of ["first", "repeat"])
      await expect(unconfirmed()).rejects.toMatchObject({
        code: "unavailable",
        message: expect.stringContaining("0 of 1"),
      });
    await expect(service.setExperiment({ default: 1 })).rejects.toThrow("0 of 1");
    await incidentOf(service, "replicas-missing");
    await expectSettledOn(service, [...PATH, [0, 5]]);
    await replica.client.replicaof("127.0.0.1", primary.port);
    expect(await until("the replica", unconfirmed)).toBe(2);
    expect(await replica.client.hget("granch:v1:meta", "head")).toBe("3");
  });
});
