import { expect, onTestFinished, test } from "vitest";
import { configSchema } from "../../config/schema.js";
import { Metrics } from "../../src/http/metrics.js";
import { startServer } from "../../src/http/server.js";
import { startWorkerServer } from "../../src/http/worker-server.js";
import { ServiceError } from "../../src/service/service.js";
import { accepts, until } from "../servers/support.js";
import { upsert } from "../support/service.js";
import { bearer, client, serve, TOKENS } from "./serve.js";

test("while the service is unavailable, the probes, the metrics and the dashboard say so", async () => {
  const { ask, service } = await serve();
  const { status } = service;
  service.status = () => Promise.reject(new ServiceError("unavailable", 'the store said "no"'));
  expect(await ask("GET /v1/status")).toMatchObject({ status: 503, headers: { "retry-after": "1" } });
  expect((await ask("GET /healthz")).status).toBe(200);
  expect((await ask("GET /readyz")).status).toBe(503);
  const metrics = (await ask("GET /metrics")).body;
  expect(metrics).toContain("granch_available 0");
  expect(metrics).toContain('granch_outage_info{cause="the store said \\"no\\""} 1');
  expect(metrics).not.toContain("granch_nodes");
  expect((await ask("GET /dashboard/api/overview")).body.health).toMatchObject({
    level: "bad",
    cause: 'The store said "no".',
  });
  service.status = status;
  expect((await ask("GET /readyz")).status).toBe(200);
  expect((await ask("GET /metrics")).body).not.toContain("granch_outage_info");
});

test("a store that answers but takes no writes is not ready", async () => {
  const { ask, service } = await serve();
  service.ready = async () => false;
  expect([(await ask("GET /readyz")).status, (await ask("GET /v1/status")).status]).toEqual([503, 200]);
});

test("a store that never answers does not hang the probes", async () => {
  const { ask, service } = await serve();
  service.status = () => new Promise(() => {});
  const [ready, metrics] = await Promise.all([ask("GET /readyz"), ask("GET /metrics")]);
  expect(ready.status).toBe(503);
  expect(metrics.body).toContain("has not answered");
});

test("a busy service gives 429, and a fault gives 500 with its cause in the log only", async () => {
  const { ask, service, logged } = await serve();
  service.suggestionsJson = () => Promise.reject(new ServiceError("busy", "too many"));
  expect(await ask("GET /v1/nodes/ana/suggestions")).toMatchObject({
    status: 429,
    headers: { "retry-after": "1" },
  });
  expect((await ask("POST /v1/suggestions", { body: { nodes: ["ana"] } })).status).toBe(429);
  service.neighbors = () => Promise.reject(new TypeError("an inner detail"));
  const { status, body } = await ask("GET /v1/nodes/a-private-id/neighbors");
  expect([status, body.error]).toEqual([500, "internal"]);
  expect(body.message).not.toContain("inner detail");
  expect(logged.at(-1)).toContain("an inner detail");
  expect(logged.join("")).not.toContain("a-private-id");
});

test("a successful read is not logged", async () => {
  const { ask, logged } = await serve();
  const before = logged.length;
  expect((await ask("GET /v1/nodes/ana/suggestions")).status).toBe(200);
  expect(logged.slice(before)).toEqual([]);
});

test("closing lets a write in flight finish", async () => {
  const { ask, service, close, url } = await serve();
  const { write } = service;
  let release: (() => void) | undefined;
  service.write = (events) => new Promise((resolve) => (release = () => resolve(write(events))));
  const writing = ask("POST /v1/edges", { body: { events: [upsert("new", "people")] } });
  await until("the write to arrive", () => release);
  const closing = close();
  await until("the port to close", async () => !(await accepts(new URL(url).port)));
  release();
  expect((await writing).status).toBe(200);
  await closing;
});

test("a port in use is refused with the way out", async () => {
  const first = await serve();
  const config = { ...first.config, port: Number(new URL(first.url).port) };
  await expect(startServer({ ...first, config })).rejects.toThrow(/another program listens there.*--port/);
});

test("a worker serves its probes, and its metrics behind the token", async () => {
  const metrics = new Metrics();
  let isReady = false;
  const config = configSchema.parse({ port: 0, ...TOKENS });
  const worker = await startWorkerServer({ config, metrics, log: { debug() {} }, ready: () => isReady });
  onTestFinished(worker.close);
  const ask = client(worker.url);
  expect([(await ask("GET /healthz")).status, (await ask("GET /readyz")).status]).toEqual([200, 503]);
  isReady = true;
  expect((await ask("GET /readyz")).status).toBe(200);
  metrics.expanded(40, true);
  expect((await ask("GET /metrics")).status).toBe(401);
  const { body } = await ask("GET /metrics", { headers: bearer(TOKENS.readToken) });
  expect(body).toContain('granch_expansions_total{certified="true"} 1');
  expect(body).toContain("granch_ap_set_size_sum 40");
});
