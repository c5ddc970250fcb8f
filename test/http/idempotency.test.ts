import { expect, test } from "vitest";
import { upsert } from "../support/service.js";
import { RANKER, serve } from "./serve.js";

const keyed = (key, body?) => ({ body, headers: { "idempotency-key": key } });

test("a retry that arrives after an erasure gets the first version, and brings nobody back", async () => {
  const { ask } = await serve();
  const first = await ask("POST /v1/edges", keyed("k", { events: [upsert("ana", "gil")] }));
  await ask("DELETE /v1/nodes/gil");
  const respelled = ' {"events": [{"target": "\\u0067il", "source": "ana", "op": "upsert"}]}';
  expect(await ask("POST /v1/edges", keyed("k", respelled))).toMatchObject({ status: 200, body: first.body });
  expect((await ask("GET /v1/nodes/gil/suggestions")).status).toBe(404);
});

test("a key is refused with another method, path, query or body", async () => {
  const { ask, service } = await serve();
  await ask("PUT /v1/nodes/ana/opt-out", keyed("k"));
  await ask("POST /v1/edges", keyed("edges", { events: [upsert("ana", "gil")] }));
  const { version } = await service.status();
  for (const [line, options] of [
    ["DELETE /v1/nodes/ana/opt-out", keyed("k")],
    ["PUT /v1/nodes/bo/opt-out", keyed("k")],
    ["PUT /v1/nodes/ana/opt-out?scope=mutuals", keyed("k")],
    ["POST /v1/edges", keyed("edges", { events: [upsert("ana", "hal")] })],
  ]) {
    expect(await ask(line, options), line).toMatchObject({ status: 409, body: { error: "conflict" } });
  }
  expect((await service.status()).version).toBe(version);
});

test("every write that the document lists takes the key", async () => {
  const { ask } = await serve();
  await ask("POST /v1/rebuild", keyed("used"));
  const { paths } = (await ask("GET /openapi.json")).body;
  const bodies = {
    writeEvents: { events: [] },
    recordImpressions: { impressions: [{ node: "ana", shown: ["di"] }] },
    putRanker: RANKER,
    rename: { to: "bo" },
    setExperiment: { shares: { default: 1 } },
  };
  const others = [];
  for (const [path, { get: _, ...writes }] of Object.entries(paths)) {
    for (const [method, { operationId }] of Object.entries(writes)) {
      const line = `${method.toUpperCase()} ${path.replace(/[{}]/g, "")}`;
      if ((await ask(line, keyed("used", bodies[operationId]))).status !== 409) others.push(operationId);
    }
  }
  expect(others.sort()).toEqual(["getManySuggestions", "rebuild"]);
});

test("a refused request does not use up its key, and a bad key is refused", async () => {
  const { ask } = await serve();
  expect((await ask("POST /v1/edges", keyed("k", { events: [upsert("a", "a")] }))).status).toBe(400);
  expect((await ask("POST /v1/edges", keyed("k", { events: [upsert("a", "b")] }))).status).toBe(200);
  for (const key of ["", "k".repeat(256)]) {
    expect((await ask("POST /v1/rebuild", keyed(key))).body.message).toContain(
      "Idempotency-Key must be 1 to 255",
    );
  }
  const nested = `{"model":${"[".repeat(50_000)}${"]".repeat(50_000)}}`;
  expect((await ask("PUT /v1/rankers/deep", keyed("deep", nested))).status).toBe(400);
});
