import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { Client, InputError, serve } from "../../dist/src/index.js";
import { freePort } from "../servers/support.js";

const upsert = (source, target) => ({ op: "upsert", source, target });
const idsOf = ({ suggestions }) => suggestions.map(({ id }) => id);

/** A client of a server that gives each request the next of these answers. */
async function scripted(answers, options = {}) {
  const requests = [];
  const server = createServer((request, response) => answers[requests.push(request) - 1](response));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return {
    requests,
    client: new Client({ url: `http://127.0.0.1:${server.address().port}/granch/`, ...options }),
  };
}
const answer = (status, body, headers) => (response) =>
  response.writeHead(status, headers).end(typeof body === "string" ? body : JSON.stringify(body));

describe("against a scripted server", () => {
  test("a write is sent again under one key after each kind of passing failure", async () => {
    const { client, requests } = await scripted([
      (response) => response.destroy(),
      answer(502, "<h1>Bad Gateway</h1>"),
      answer(503, { error: "unavailable", message: "Redis is down." }),
      (response) => response.writeHead(200).write('{"vers', () => response.destroy()),
      answer(200, { version: 7 }),
      answer(200, { version: 8 }),
    ]);
    expect([await client.erase("ana"), await client.erase("ana")]).toEqual([{ version: 7 }, { version: 8 }]);
    const keys = requests.map(({ headers }) => headers["idempotency-key"]);
    expect(keys.map((key) => key === keys[0])).toEqual([true, true, true, true, true, false]);
    expect(requests[0].url).toBe("/granch/v1/edges");
  });

  test.each([
    [answer(400, { error: "invalid", message: "No." }), { code: "invalid", status: 400, message: "No." }],
    [answer(429, { error: "throttled", message: "No." }), { code: "throttled" }],
    [answer(200, "<html>"), { code: "bad-answer" }],
    [answer(301, "", { location: "/elsewhere" }), { code: "bad-answer", status: 301 }],
  ])("a lasting failure is not tried again: %#", async (only, error) => {
    const { client, requests } = await scripted([only]);
    await expect(client.block("a", "b")).rejects.toMatchObject(error);
    expect(requests).toHaveLength(1);
  });

  test("after its last timeout, a write fails with the key under which to send it again", async () => {
    const { client } = await scripted([() => {}, () => {}], { retries: 1, timeoutMs: 20 });
    await expect(client.erase("a", { idempotencyKey: "row-5" })).rejects.toMatchObject({
      code: "unreachable",
      message: expect.stringMatching(/within 20 ms/),
      idempotencyKey: "row-5",
    });
  });

  test("a signal ends the retries", async () => {
    const stop = new AbortController();
    const { client, requests } = await scripted([() => stop.abort(new Error("The user left."))]);
    await expect(client.status({ signal: stop.signal })).rejects.toThrow("The user left.");
    expect(requests).toHaveLength(1);
  });

  test.each(["destroy", "end"])(
    "a stream that is cut by %s throws, and is not taken for whole",
    async (cut) => {
      const { client } = await scripted([
        (response) => response.write('{"node":"é"}\n{"no', () => response[cut]()),
      ]);
      await expect(async () => {
        for await (const list of client.allSuggestions()) expect(list).toEqual({ node: "é" });
      }).rejects.toMatchObject({ code: "unreachable" });
    },
  );

  test("what would reach another route, or widen a filter, is refused before it is sent", async () => {
    const { client, requests } = await scripted([]);
    for (const call of [
      client.person(".."),
      client.person(""),
      client.suggestions("a", { where: new Map([["tenant", "5"]]) }),
      client.person(undefined),
      client.suggestions("a", { where: { tenant: undefined } }),
    ]) {
      await expect(call).rejects.toMatchObject({ code: "invalid" });
    }
    expect(requests).toEqual([]);
    expect(() => new Client({ url: "localhost:8080" })).toThrow(/url must look like/);
  });
});

describe("against the service in this process", () => {
  const dataDir = mkdtempSync(join(tmpdir(), "granch-serve-"));
  const odd = "a/b?c=d&e #é%,+";
  let server: Awaited<ReturnType<typeof serve>>;
  beforeAll(async () => {
    server = await serve({ dataDir, threads: 1 });
    await server.write([
      ...[odd, "bo", "cy", "di"].map((id) => upsert("hub", id)),
      ...[odd, "cy"].map((node) => ({ op: "set", node, attributes: { team: odd } })),
    ]);
  });
  afterAll(async () => {
    await server?.close();
    rmSync(dataDir, { recursive: true });
  });

  test("every read reaches its route, and any text stays an id", async () => {
    const query = { fresh: true, where: { team: odd }, exclude: [odd] };
    expect(idsOf(await server.suggestions("bo", query))).toEqual(["cy"]);
    const [list, unknown] = await server.manySuggestions(["bo", ".."], query);
    expect([idsOf(list), unknown.error]).toEqual([["cy"], "not-found"]);
    expect((await server.neighbors(odd, { k: 2, fresh: true })).neighbors).toHaveLength(2);
    expect(await server.pair(odd, "bo")).toMatchObject({ source: odd, target: "bo" });
    expect(await server.person(odd)).toMatchObject({ friends: ["hub"] });
    expect(await server.why(odd, "hub")).toMatchObject({ rule: "friend" });
    const nodes = [];
    for await (const { node } of server.allSuggestions({ k: 1 })) nodes.push(node);
    expect(nodes.sort()).toEqual([odd, "bo", "cy", "di", "hub"]);
    await expect(server.suggestions("bo", { limit: 3 })).rejects.toThrow(/limit/);
  });

  test("integer ids, dates and nulls, as a database driver returns them, reach the same people as text", async () => {
    const big = 2n ** 60n;
    await server.write([
      { ...upsert(1, 2), time: null, weight: null },
      ...[3, 4, 5, big].map((id) => ({ ...upsert(2, id), time: new Date() })),
      ...[3, 4, 5].map((node) => ({ op: "set", node, attributes: { tenant: 7, gone: null } })),
      { op: "join", node: 1, group: 9, private: null },
    ]);
    await server.dismiss(1, 4, { until: null });
    await server.recordImpressions([{ node: 1, shown: [3], ranker: null }]);
    const query = { fresh: true, where: { tenant: 7 }, exclude: [5] };
    expect(idsOf(await server.suggestions(1, query))).toEqual(["3"]);
    expect((await server.manySuggestions([1], query)).map(idsOf)).toEqual([["3"]]);
    expect(await server.person(big)).toMatchObject({ friends: ["2"] });
    await expect(server.erase(2 ** 53)).rejects.toThrow(/events\[0\]\.node .*Pass it as text/);
    await expect(server.person(1.5)).rejects.toMatchObject({ code: "invalid" });
    await expect(server.block(1, null)).rejects.toThrow(/target is missing/);
    await expect(server.dismiss(1, 3, { until: new Date("never") })).rejects.toThrow(/until/);
  });

  test("a retry whose first answer was lost does not undo an erasure made meanwhile", async () => {
    const other = await serve({ dataDir: join(dataDir, "other"), port: 0, threads: 1 });
    onTestFinished(other.close);
    let isFirst = true;
    const client = new Client({
      url: other.url,
      async fetch(url, init) {
        const response = await fetch(url, init);
        if (!isFirst) return response;
        isFirst = false;
        await other.erase("gone");
        throw new Error("connection reset");
      },
    });
    await client.write([upsert("gone", "bo")]);
    await expect(client.person("gone")).rejects.toMatchObject({ code: "not-found", status: 404 });
  });

  test("without a port, no other program gets in", async () => {
    await expect(new Client({ url: server.url }).status()).rejects.toMatchObject({ code: "unauthorized" });
  });

  test("what was written outlasts a close, and a client waits for a server that is starting", async () => {
    await server.dismiss("bo", "di", { until: new Date("2099-01-01") });
    await Promise.all([server.close(), server.close()]);
    const port = await freePort();
    const reading = new Client({ url: `http://127.0.0.1:${port}`, retries: 15 }).person("bo");
    server = await serve({ dataDir, port, threads: 1 });
    expect((await reading).snoozes).toEqual([{ id: "di", until: "2099-01-01T00:00:00.000Z" }]);
  });

  test.each([
    [{ k: 0 }, /options\.k/],
    [{ prot: 80 }, /prot/],
    [{ redis: "redis://127.0.0.1", dataDir }, /Choose one/],
  ])("the options %j are refused", async (options, message) => {
    const error = await serve(options).catch((any) => any);
    expect([error instanceof InputError, error.message]).toEqual([true, expect.stringMatching(message)]);
  });
});
