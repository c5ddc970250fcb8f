import { expect, test } from "vitest";
import { healthOf } from "../../src/dashboard/health.js";
import { History } from "../../src/dashboard/recent-measurements.js";
import { bytes, duration, percent } from "../../src/dashboard/wording.js";
import { Metrics } from "../../src/http/metrics.js";

const server = { id: "one", role: "server", planner: true, threads: 2, version: 9, memoryBytes: 100 };
const source = (changes) => ({ name: "friends", kind: "kafka", state: "running", events: 0, ...changes });
const incident = (kind, level) => ({ id: "1", kind, level, time: 0, message: "versions 4 to 9" });
const reading = (changes = {}) => ({
  status: {
    ...{ version: 9, planned: 9, nodes: 1000, edges: 5000, lists: 1000, uncertified: 0, recomputed: 1000 },
    ...{ pending: 0, dormant: 0, oldestPendingMs: 0, deadLetters: 0, settled: false, incidents: [] },
    ...{ overloaded: false, maxStaleMs: null },
    ...{ store: { kind: "redis", bytes: 50 }, sources: [source()], processes: [server] },
    ...changes,
  },
});
/** Half a minute at this rate, in which lists waited unless the rate is "idle". */
const working = (rate) =>
  Array.from({ length: 30 }, () =>
    rate === "idle" ? { pending: 0, recomputeRate: 0 } : { pending: 1, recomputeRate: rate },
  );

test.each([
  ["a settled graph", { settled: true }, "idle", "good", "Every list is certified"],
  [
    "dormant lists",
    { settled: true, dormant: 900 },
    "idle",
    "good",
    "900 dormant lists are computed when read",
  ],
  ["few active people", { lists: 100, dormant: 900, pending: 1 }, "idle", "good", "Recomputing 1 list"],
  ["an empty graph", { settled: true, nodes: 0, lists: 0 }, "idle", "good", "The graph is empty"],
  [
    "a trickle after a lull",
    { pending: 3, oldestPendingMs: 40 },
    "idle",
    "good",
    "3 lists; the oldest has waited 40 ms",
  ],
  ["a first build", { lists: 250, pending: 750, oldestPendingMs: 90_000 }, 50, "busy", "25% of 1,000 people"],
  ["a build not yet planned", { lists: 0 }, "idle", "busy", "0% of 1,000 people"],
  ["a backlog", { pending: 500, oldestPendingMs: 90_000 }, 50, "warning", "they take about 10 s"],
  ["an overload", { pending: 900, overloaded: true }, 50, "warning", "Writes come too fast"],
  [
    "an overload with maxStaleMs",
    { pending: 900, overloaded: true, maxStaleMs: 1000 },
    50,
    "good",
    "is computed when it is read",
  ],
  [
    "a backlog with maxStaleMs",
    { pending: 500, oldestPendingMs: 90_000, maxStaleMs: 1000 },
    50,
    "good",
    "500 lists wait",
  ],
  ["a pause before any write", { settled: true, recomputingPaused: true }, "idle", "warning", "will wait"],
  ["jobs that keep failing", { pending: 500 }, 0, "bad", "none is being recomputed"],
  [
    "work without workers",
    { pending: 1, processes: [{ ...server, threads: 0 }] },
    "idle",
    "bad",
    "no worker",
  ],
  [
    "writes without a planner",
    { planned: 7, processes: [{ ...server, planner: false }] },
    "idle",
    "bad",
    "2 writes",
  ],
  [
    "a failed source",
    { sources: [source({ state: "failed", detail: "No topic." })] },
    "idle",
    "bad",
    "No topic.",
  ],
  ["a paused source", { sources: [source({ state: "paused" })] }, "idle", "warning", "until it is resumed"],
  ["a lagging source", { sources: [source({ lag: 20_000 })] }, "idle", "warning", "20,000 changes"],
  [
    "a source's warning",
    { sources: [source({ warnings: ["Messages expired."] })] },
    "idle",
    "warning",
    "expired",
  ],
  ["a lost history", { incidents: [incident("history-lost", "error")] }, "idle", "bad", "Versions 4 to 9."],
  ["an incident of a new kind", { incidents: [incident("other", "warning")] }, "idle", "warning", "Versions"],
  ["an uncertified list", { uncertified: 1 }, "idle", "warning", "could not prove"],
])("health explains %s", (_case, changes, rate, level, cause) => {
  expect(healthOf(reading(changes), working(rate))).toMatchObject({
    level,
    cause: expect.stringContaining(cause),
  });
});

test("a failed request is named with its age, unless the fault of the store that caused it is over", () => {
  const failed = { failure: "it is full" };
  const healthAfter = (...samples) => healthOf(reading({ settled: true }), samples);
  expect(healthAfter({ refuses: true }, {}, failed, {}).cause).toBe(
    "The last one, 2 s ago, was told: “It is full.”",
  );
  expect(healthAfter(failed, { refuses: true }, {}).level).toBe("good");
  expect(healthAfter({ refuses: true }, failed).level).toBe("good");
});

test("dropped dead letters can be dismissed, although their id is their kind", () => {
  const dropped = { ...incident("dead-letters-dropped", "error"), id: "dead-letters-dropped" };
  expect(healthOf(reading({ incidents: [dropped] }), []).fix).toContain("dismiss it");
});

test("the gravest concern leads, and the others follow", () => {
  const health = healthOf(reading({ lists: 0, deadLetters: 2, sources: [source({ state: "failed" })] }), []);
  expect([health, ...health.others].map(({ level }) => level)).toEqual(["bad", "warning", "busy"]);
});

test("history turns totals into rates, without write-backs, and starts over after an outage", () => {
  const history = new History(new Metrics());
  const sources = (events) => [source({ events }), source({ name: "out", kind: "write-back", events })];
  history.record(reading({ sources: sources(100) }), 1000);
  history.record(
    reading({ sources: sources(160), recomputed: 1010, pending: 49, dormant: 50, uncertified: 1 }),
    3000,
  );
  history.record({ outage: "down" }, 4000);
  history.record(reading({ sources: sources(900) }), 5000);
  expect(history.samples[1]).toMatchObject({ ingestRate: 30, recomputeRate: 5, certified: 0.9 });
  expect(history.samples.map(({ ingestRate }) => ingestRate)).toEqual([undefined, 30, undefined, undefined]);
});

test("history gives each sample its own percentiles, and stays short", () => {
  const metrics = new Metrics();
  const history = new History(metrics);
  for (let size = 100; size > 0; size--) metrics.expanded(size, true);
  history.record(reading(), 0);
  history.record(reading(), 1);
  expect(history.samples.map(({ apSetSize }) => apSetSize)).toEqual([{ median: 50, p95: 95 }, undefined]);
  for (let time = 2; time < 400; time++) history.record(reading(), time);
  expect(history.samples).toHaveLength(300);
});

test("figures take a fitting unit, and only all of them is 100%", () => {
  expect([0.00036, 0.25, 1, 150, 9000].map(duration)).toEqual([
    "0.36 ms",
    "250 ms",
    "1 s",
    "2.5 min",
    "2.5 h",
  ]);
  expect([0, 1500, 259e6].map(bytes)).toEqual(["0 B", "1.5 kB", "259 MB"]);
  expect([0.99999, 1].map(percent)).toEqual(["99.9%", "100%"]);
});

test("maxStaleMs does not hide a backlog from which reads have just been served", () => {
  const samples = [...working(50), { pending: 1, recomputeRate: 50, overdue: true }];
  expect(healthOf(reading({ pending: 900, overloaded: true, maxStaleMs: 1000 }), samples)).toMatchObject({
    level: "warning",
    fix: "Add servers.",
  });
});
