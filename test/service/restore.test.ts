import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { configSchema } from "../../config/schema.js";
import { encodeBackup, takeBackup } from "../../src/operations/backup.js";
import { inspect } from "../../src/operations/inspect.js";
import { readStoredNetwork } from "../../src/operations/read-network.js";
import { restore } from "../../src/operations/restore.js";
import { startProxy } from "../faults/proxy.js";
import { flawedSource } from "../http/serve.js";
import { hasRedis, startRedis } from "../servers/redis.js";
import { until } from "../servers/support.js";
import { networkOf } from "../support/graphs.js";
import { incidentOf, send, serviceOn, suggestedTo, timeIn, write } from "../support/operator.js";
import { flagsOf, scratchFolder, withStore } from "../support/places.js";
import { runGranch } from "../support/processes.js";
import { letter, upsert } from "../support/service.js";
import { onEachStore } from "../support/stores.js";

/** Everyone is a friend of the hub, so each is suggested all the others. */
const STAR = ["me", "blocked", "erased", "hidden", "fine"].map((id) => ["hub", id]);
const PROTECTIONS = [
  { op: "block", source: "blocked", target: "me" },
  { op: "erase", node: "erased" },
  { op: "opt-out", node: "hidden" },
];
const backupOf = (place) => inspect(configSchema.parse(place), takeBackup);
const kindsIn = async (service) =>
  (await until("the status", service.status)).incidents.map(({ kind }) => kind);

onEachStore((newStore) => {
  test("an import that replaces a store keeps its erasures, and nothing else that came after the backup", async () => {
    const { place } = newStore();
    const config = configSchema.parse(place);
    const append = (batch) => withStore(place, ({ log }) => log.append("api", batch));
    const attribute = { op: "set", node: "edgeless", attributes: { town: "Ur" } };
    await append({ events: [upsert("ana", "bo"), attribute], deadLetters: [letter("early")] });
    const backup = await backupOf(place);
    const idempotency = { key: "key", digest: "digest" };
    const later = { events: [upsert("bo", "cy")], idempotency };
    await append({ ...later, deadLetters: [letter("late")] });
    await append({ events: [{ op: "erase", node: "edgeless" }] });

    const follows = { ...backup, network: networkOf([]) };
    follows.network.configure({ directed: true });
    await expect(restore(config, follows, { replace: true })).rejects.toThrow("the backup has follows");
    expect(await restore(config, backup, { replace: true })).toBe(1);
    const { network, deadLetters } = await backupOf(place);
    expect([network.graph.edgeCount, network.attributes.of("edgeless")]).toEqual([1, {}]);
    expect(deadLetters.map(({ payload }) => payload)).toEqual(["early"]);
    await append(later);
    expect((await readStoredNetwork(config)).network.graph.edgeCount).toBe(2);
  });
});

describe.skipIf(!hasRedis())("restoring into a Redis that is in use", () => {
  async function ownRedis() {
    const redis = await startRedis();
    onTestFinished(redis.stop);
    return { ...redis, place: { redis: redis.url } };
  }

  test("after FLUSHALL, following the incident's advice brings back every write, and closes it", async () => {
    const { client, place, port } = await ownRedis();
    const proxy = await startProxy(port);
    onTestFinished(proxy.close);
    const seed = { digest: "star", read: async () => networkOf(STAR) };
    const service = await serviceOn(place, { seed });
    const late = await serviceOn({ redis: proxy.url }, { seed });
    const journal = [];
    async function record(events) {
      await send(service, events);
      journal.push({ events, time: Date.now() });
    }
    await record([upsert("hub", "early")]);
    const file = join(scratchFolder(), "backup");
    writeFileSync(file, encodeBackup(await backupOf(place)));
    await record([upsert("hub", "later")]);
    await record(PROTECTIONS);
    await suggestedTo(late, "me");
    proxy.refuse();
    await client.flushall();

    const { message } = await incidentOf(service, "history-lost");
    expect(message).toContain("The store was found empty");
    const command = /with granch (import FILE.*?)\./.exec(message)[1].split(" ");
    const args = [...command.map((word) => (word === "FILE" ? file : word)), ...flagsOf(place)];
    let isImporting = true;
    const importing = runGranch(args).finally(() => (isImporting = false));
    // Every block that is acknowledged during the import must hold after it.
    let blocks = 0;
    while (isImporting) await send(service, [{ op: "block", source: "me", target: `pest ${blocks++}` }]);
    const { code, stdout } = await importing;
    expect(code).toBe(0);
    proxy.release();
    for (const each of [service, late]) {
      expect(await suggestedTo(each, "me")).toEqual(["early", "fine"]);
      expect(await kindsIn(each)).toEqual([]);
    }
    expect((await service.person("me")).blocks).toHaveLength(blocks);

    for (const { events, time } of journal) if (time >= timeIn(stdout)) await send(service, events);
    expect(await suggestedTo(late, "me")).toEqual(["early", "fine", "later"]);
    await client.flushall();
    await incidentOf(service, "history-lost");
  });

  test.each([[STAR], [[]]])("pauses, open incidents and sign-outs outlast FLUSHALL (%#)", async (edges) => {
    const { client, place } = await ownRedis();
    const source = flawedSource();
    const service = await serviceOn(place, { connectors: [source] });
    if (edges.length > 0) await write(service, edges);
    const incident = { id: "dropped", kind: "dead-letters-dropped", level: "error", time: 1, message: "" };
    await client.hset("granch:v1:notes", "incident:dropped", JSON.stringify(incident));
    await until("the source to run", async () => (await service.status()).deadLetters === 2);
    await service.setPaused("friends", true);
    await service.setRecomputingPaused(true);
    await service.signOut("session", Date.now() + 600_000);
    await client.flushall();

    await until(
      "the notes",
      async () => (await client.hexists("granch:v1:notes", "signed-out:session")) === 1,
    );
    const next = await serviceOn(place, { connectors: [source] });
    const status = await next.status();
    expect(status).toMatchObject({ recomputingPaused: true, deadLetters: 0 });
    expect(status.sources.find(({ name }) => name === "friends").state).toBe("paused");
    expect(status.incidents).toContainEqual(incident);
    expect(next.isSignedOut("session")).toBe(true);
  });
});
