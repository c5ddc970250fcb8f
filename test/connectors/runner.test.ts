import { expect, onTestFinished, test } from "vitest";
import { SourceRunner } from "../../jobs/sources/source-runner.js";
import { Network } from "../../src/network/network.js";

function runnerOf(connector) {
  const store = { log: { cursors: async () => new Map([["topic", { offset: "3" }]]) } };
  const log = { error() {} };
  const runner = new SourceRunner({ name: "topic", ...connector }, store, { network: new Network() }, log);
  onTestFinished(() => runner.stop());
  return runner;
}

const caughtUp = (sink, signal) => {
  sink.report({ state: "running", lag: 0, warnings: ["A gap."] });
  return new Promise((resolve) => signal.addEventListener("abort", resolve));
};

test("a paused source keeps its warnings, and reports what waits beyond its cursors", async () => {
  const runner = runnerOf({ run: caughtUp, lag: async ({ offset }) => 10 - offset });
  runner.start();
  await expect.poll(() => runner.health.lag).toBe(0);
  runner.pause();
  await expect.poll(() => runner.health).toMatchObject({ lag: 7, warnings: ["A gap."] });
  runner.start();
  await expect.poll(() => runner.health.lag).toBe(0);
});

test.each([
  ["has no way to tell", undefined],
  ["cannot reach its server", () => Promise.reject(new Error("down"))],
  ["gets no answer", () => new Promise(() => {})],
])("a paused source that %s reports no lag, and still stops", async (_, lag) => {
  const runner = runnerOf({ run: caughtUp, lag });
  runner.start();
  await expect.poll(() => runner.health.lag).toBe(0);
  runner.pause();
  await expect.poll(() => runner.health.lag).toBeUndefined();
  await runner.stop();
});

test("a failed source reports its cause and its lag", async () => {
  const runner = runnerOf({ run: () => Promise.reject(new Error("No such field.")), lag: async () => 5 });
  runner.start();
  await expect.poll(() => runner.health).toEqual({ state: "failed", detail: "No such field.", lag: 5 });
});
