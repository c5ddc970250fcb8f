import { request } from "node:http";
import { json, text } from "node:stream/consumers";
import { pino } from "pino";
import { onTestFinished } from "vitest";
import { mountDashboard } from "../../src/dashboard/mount.js";
import { Metrics } from "../../src/http/metrics.js";
import { startServer } from "../../src/http/server.js";
import { startTestService, upsert } from "../support/service.js";
import { documented } from "./documented.js";

export const TOKENS = { readToken: "read-token-of-the-test", adminToken: "admin-token-of-the-test" };
export const RANKER = { format: "granch-ranker", version: 1, horizon: 4, model: null };
export const bearer = (token) => ({ authorization: `Bearer ${token}` });
export const idsIn = (list) => list.map(({ id }) => id);

/** Ana's suggestions are Di (two mutual friends), then Ed (one), then Flo (none). */
export const FRIENDSHIPS = ["ana bo", "ana cy", "bo di", "cy di", "cy ed", "ed flo"].map((pair) =>
  upsert(...pair.split(" ")),
);

/** Unlike `fetch`, this sends the path and every header just as they are given. */
export function client(url) {
  const { hostname, port } = new URL(url);
  return (line, { body, headers, agent } = {}) =>
    new Promise((resolve, reject) => {
      const [method, path] = line.split(" ");
      const bytes = typeof body === "object" && !Buffer.isBuffer(body) ? JSON.stringify(body) : body;
      const all = { ...(body !== undefined && { "content-type": "application/json" }), ...headers };
      request({ hostname, port, method, path, headers: all, agent }, (response) => {
        const read = response.headers["content-type"]?.startsWith("application/json") ? json : text;
        read(response).then(
          (body) => resolve({ status: response.statusCode, headers: response.headers, body }),
          reject,
        );
      })
        .on("error", reject)
        .end(bytes);
    });
}

/**
 * A real service behind a real server, until the test ends. The server reads `service` at each request,
 * so a test may replace one of its methods to hold or fail it.
 */
export async function serve(overrides = {}, { events = FRIENDSHIPS, connectors = [], label } = {}) {
  const logged = [];
  const log = pino({ level: "debug" }, { write: (line) => logged.push(line) });
  const metrics = new Metrics();
  const service = await startTestService(overrides, { connectors, telemetry: metrics, log });
  const { config, settled } = service;
  const server = await startServer({
    service,
    config,
    metrics,
    log,
    mount: (app, access) => mountDashboard(app, { service, access, metrics, label }),
  });
  onTestFinished(async () => {
    await server.close();
    await service.close();
  });
  const ask = await documented(client(server.url), config);
  if (events.length > 0) await service.write(events);
  await settled();
  return { ...server, service, config, metrics, log, logged, settled, ask };
}

/** A source that delivers two messages that it cannot read, until `mended` is set. */
export function flawedSource(cause = "the field target is missing") {
  const source = {
    name: "friends",
    kind: "kafka",
    canConfirm: true,
    mended: false,
    check: async () => [],
    async run(sink, signal) {
      const deadLetters = ["gil", "<b>hal</b>"].map((payload, offset) => ({
        place: { offset },
        cause,
        payload,
        encoding: "utf8",
      }));
      await sink.append({ events: [], deadLetters, cursors: [{ key: "offset", from: undefined, to: "2" }] });
      sink.report({ state: "running", lag: 7, heldBytes: 9, repaired: 1 });
      await new Promise((resolve) =>
        signal.aborted ? resolve() : signal.addEventListener("abort", resolve),
      );
    },
    async decode({ payload }) {
      if (!source.mended) throw new Error(cause);
      return [upsert("ana", payload)];
    },
  };
  return source;
}
