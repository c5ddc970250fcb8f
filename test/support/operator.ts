/** What the tests of outages and of ways to run Redis share. */
import { expect, onTestFinished } from "vitest";
import { until } from "../servers/support.js";
import { networkOf } from "./graphs.js";
import { brokenPromises } from "./oracle.js";
import { silentLog, startTestService, upsert } from "./service.js";

/** A service that lasts as long as the test, with quick duties. `logged` has its warnings and errors. */
export async function serviceOn(overrides, parts = {}) {
  const logged = [];
  const keep = (_, message) => logged.push(message);
  const log = { ...silentLog, warn: keep, error: keep };
  const service = await startTestService({ leaseSeconds: 1, ...overrides }, { log, ...parts });
  let closing: Promise<void> | undefined;
  const close = () => (closing ??= service.close());
  onTestFinished(close);
  return { ...service, close, logged };
}

/** Sends until it is acknowledged, as a client does after a 503. */
export const send = (service, events) => until("a write", () => service.write(events));

export const write = (service, edges) =>
  send(
    service,
    edges.map(([a, b]) => upsert(`${a}`, `${b}`)),
  );

export async function expectSettledOn(service, edges) {
  const network = networkOf(edges);
  await until("the new graph", () =>
    service.status().then((now) => now.settled && now.edges === edges.length),
  );
  const lists = await Promise.all(
    network.graph.ids.map((id) => until("a list", () => service.neighbors(id))),
  );
  expect(brokenPromises(network, lists)).toEqual([]);
}

export const incidentOf = (service, kind) =>
  until(
    `an incident ${kind}`,
    async () => (await service.status()).incidents.find((any) => any.kind === kind),
    20_000,
  );

/** The Unix millisecond from which a message says to send writes again. */
export const timeIn = (message) => Date.parse(/writes to the API since (\S+Z)/.exec(message)[1]);

/** The ids in the first answer that the service gives. */
export const suggestedTo = async (service, id) =>
  (await until("an answer", () => service.suggestions(id))).suggestions.map((any) => any.id).sort();
