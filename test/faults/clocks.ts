import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { until } from "../servers/support.js";

/** A process knows Redis's time only to within a round trip. */
const SLACK_MS = 150;

/** Whatever its own clock says, each server must give a list's true age, and let a snooze last. */
export async function expectOneClock({ servers, model }, random) {
  const edge = () => ({ op: "upsert", source: "0", target: "1", weight: 1 + random() });
  const recomputing = (action) =>
    until(action, async () => (await servers[0].request("POST", `/v1/recomputing/${action}`)).status < 300);
  const pair = { source: "0", target: "140" };
  await model.write(servers[0], [edge(), { op: "undismiss", ...pair }]);
  await servers[0].settled();
  await recomputing("pause");
  // A job that is under way goes on for a moment.
  await sleep(500);
  const sentAt = Date.now();
  const snoozed = { op: "dismiss", ...pair, until: new Date(sentAt + 300_000).toISOString() };
  await model.write(servers[1], [edge(), snoozed]);
  const acknowledgedAt = Date.now();
  await sleep(3 * SLACK_MS);
  for (const server of servers) {
    const least = Date.now() - acknowledgedAt - SLACK_MS;
    const { stale, staleMs } = await until("a list", () => server.neighbors("0"));
    if (!stale)
      return recomputing("resume")
        .then(() => model.write(server, [{ op: "undismiss", ...pair }]))
        .then(() => false);
    const most = Date.now() - sentAt + SLACK_MS;
    assert.ok(least <= staleMs && staleMs <= most, `staleMs is ${staleMs}, and not from ${least} to ${most}`);
    assert.equal(
      (await until("a list", () => server.neighbors("0", `?maxStaleMs=${SLACK_MS}`))).stale,
      false,
    );
  }
  await recomputing("resume");
  await model.check(servers[0]);
  await model.write(servers[0], [{ op: "undismiss", ...pair }]);
  return true;
}
