import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { afterEach, expect, onTestFinished, test, vi } from "vitest";
import { serve } from "../../src/index.js";
import { scratchFolder } from "../support/places.js";
import { upsert } from "../support/service.js";

const [TRACE, CALLER] = ["4bf92f3577b34da6a3ce929d0e0e4736", "00f067aa0ba902b7"];
const ROUTE = "GET /v1/nodes/:id/suggestions";

afterEach(() => vi.unstubAllEnvs());

/** Reads twice under these variables, and returns the bodies that the collector got. */
async function collected(env, sampled = "01") {
  const bodies = [];
  const collector = createServer(async (request, response) => {
    bodies.push((await buffer(request)).toString("latin1"));
    response.end();
  }).listen(0, "127.0.0.1");
  await once(collector, "listening");
  onTestFinished(() => void collector.close().closeAllConnections());
  const endpoint = `http://127.0.0.1:${collector.address().port}`;
  for (const [name, value] of Object.entries({ OTEL_EXPORTER_OTLP_ENDPOINT: endpoint, ...env }))
    vi.stubEnv(name, value);
  const granch = await serve({ dataDir: scratchFolder(), port: 0, threads: 1, logLevel: "error" });
  try {
    await granch.write([upsert("private-ana", "private-bo"), upsert("private-bo", "private-cy")]);
    const headers = { traceparent: `00-${TRACE}-${CALLER}-${sampled}` };
    for (const path of ["private-ana/suggestions?where=private:x", "private-nobody/suggestions"])
      await (await fetch(`${granch.url}/v1/nodes/${path}`, { headers })).text();
  } finally {
    await granch.close();
  }
  return bodies.join("\n");
}

test("a read's steps are in the caller's trace, and no span names a person", async () => {
  const text = await collected({ OTEL_EXPORTER_OTLP_PROTOCOL: "http/json", OTEL_SERVICE_NAME: "pymk" });
  expect(text).not.toContain("private");
  expect(text).toContain('"pymk"');
  const spans = text.split("\n").flatMap((body) => JSON.parse(body).resourceSpans[0].scopeSpans[0].spans);
  const under = (parent) => spans.filter((span) => span.traceId === TRACE && span.parentSpanId === parent);
  const reads = under(CALLER).map(({ name, spanId, attributes }) => [
    name,
    attributes.find(({ key }) => key === "http.response.status_code").value.intValue,
    under(spanId).map((step) => step.name),
  ]);
  expect(reads).toEqual([
    [ROUTE, 200, ["find", "rules", "search", "rules", "explain"]],
    [ROUTE, 404, ["find"]],
  ]);
});

test("spans go as protobuf by default, and not for a trace that the caller does not sample", async () => {
  expect(await collected({})).toContain(Buffer.from(TRACE, "hex").toString("latin1"));
  const unsampled = await collected({}, "00");
  expect([unsampled.includes("POST /v1/edges"), unsampled.includes(ROUTE)]).toEqual([true, false]);
});

test("the standard variables turn it off, and a protocol that it lacks is refused by name", async () => {
  expect(await collected({ OTEL_TRACES_EXPORTER: "none" })).toBe("");
  expect(await collected({ OTEL_TRACES_EXPORTER: "otlp", OTEL_SDK_DISABLED: "true" })).toBe("");
  await expect(collected({ OTEL_SDK_DISABLED: "", OTEL_EXPORTER_OTLP_PROTOCOL: "grpc" })).rejects.toThrow(
    'OTEL_EXPORTER_OTLP_PROTOCOL is "grpc"',
  );
});
