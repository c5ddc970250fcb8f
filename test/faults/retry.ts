import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { until } from "../servers/support.js";

/** Writes an edge, erases one of its ends, and sends the write again to the server that `later` gives. */
export async function retryAfterErasure(model, server, later) {
  const events = [{ op: "upsert", source: "4", target: "5" }];
  const headers = { "idempotency-key": randomUUID() };
  const send = (to) =>
    until("an answer", async () => (await to.request("POST", "/v1/edges", { events }, headers)).body.version);
  const version = await send(server);
  model.acknowledged.push({ version, origin: "api", events });
  await model.write(server, [{ op: "erase", node: "5" }]);
  assert.equal(await send(await later()), version);
  return true;
}
