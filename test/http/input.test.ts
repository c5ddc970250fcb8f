import { expect, test } from "vitest";
import { upsert } from "../support/service.js";
import { serve } from "./serve.js";

const good = upsert("new", "people");

async function expectRefusal(answer, status, words) {
  const { status: given, body } = await answer;
  expect({ status: given, message: body.message }).toEqual({
    status,
    message: expect.stringContaining(words),
  });
}

test("a bad event is named with its cause, and nothing of its batch is stored", async () => {
  const { ask, service } = await serve();
  const { version } = await service.status();
  for (const [event, words] of [
    [upsert("a", "a"), 'events[1] is a self-loop: it names "a" twice'],
    [{ ...good, weight: 0 }, "events[1].weight is not positive"],
    [{ ...good, weight: "2" }, 'events[1].weight must be a number, not "2"'],
    [{ ...good, wieght: 2 }, 'events[1] has the unknown field "wieght"'],
    [{ ...good, op: "insert" }, "events[1].op must be one of upsert, delete"],
    [{ op: "upsert", source: "a" }, "events[1].target is missing"],
    [upsert(7, "b"), "events[1].source must be a string, not 7"],
    [upsert("", "b"), "events[1].source is empty"],
    [upsert("a".repeat(513), "b"), "events[1].source is longer than 512"],
    [upsert("\ud800", "b"), "events[1].source is not valid Unicode"],
    [{ op: "opt-out", node: "a", scope: "all" }, "events[1].scope must be one of suggestions, mutuals"],
    [null, "events[1] must be an object, not null"],
  ]) {
    await expectRefusal(ask("POST /v1/edges", { body: { events: [good, event] } }), 400, words);
  }
  expect(await service.status()).toMatchObject({ version, nodes: 6 });
});

test("a bad body is refused with its cause", async () => {
  const { ask } = await serve();
  const nested = `{"events":[{"op":"upsert","target":"b","source":${"[".repeat(50_000)}${"]".repeat(50_000)}}]}`;
  for (const [body, words] of [
    [undefined, "The body is missing"],
    ['{"events":[', "not JSON"],
    [Buffer.from('{"events":[{"op":"add-node","node":"\xff"}]}', "latin1"), "UTF-8"],
    [
      '{"events":[{"op":"upsert","source":"a","target":"b","weight":1e999}]}',
      "weight must be a number, not Infinity",
    ],
    [[good], "The body must be an object"],
    [{ edges: [good] }, "events is missing"],
    [nested, "events[0].source must be a string"],
  ]) {
    await expectRefusal(ask("POST /v1/edges", { body }), 400, words);
  }
  const asText = { body: { events: [good] }, headers: { "content-type": "text/plain" } };
  await expectRefusal(ask("POST /v1/edges", asText), 415, "application/json");
  await expectRefusal(ask("PUT /v1/nodes/ana/opt-out", { body: { scope: "mutuals" } }), 400, "takes no body");
});

test("a route without a body accepts the empty ones that clients send", async () => {
  const { ask } = await serve();
  for (const body of ["", "{}"])
    expect((await ask("PUT /v1/nodes/ana/blocks/di", { body })).status).toBe(200);
});

test("a bad URL is refused with its cause", async () => {
  const { ask } = await serve();
  const read = "GET /v1/nodes/ana/suggestions";
  for (const k of ["0", "-1", "1.5", "1e1", "ten", "", "101", "1&k=2"]) {
    await expectRefusal(ask(`${read}?k=${k}`), 400, "k must be a whole number from 1 to 100");
  }
  for (const [line, status, words] of [
    [`${read}?fresh=yes`, 400, "fresh must be true or false"],
    [
      `${read}?limit=3`,
      400,
      'Unknown query parameter "limit". This route takes k, fresh, maxStaleMs, where, unknown, minMutuals, atLeast, atMost, exclude, cursor',
    ],
    [`${read}?__proto__=3`, 400, 'Unknown query parameter "__proto__"'],
    [`${read}?exclude=%ff`, 400, "percent-encoded"],
    [`${read}?exclude=${"a".repeat(513)}`, 400, "exclude[0] is longer than 512"],
    [`${read}?where=country`, 400, "where[0] must be name:value"],
    [`${read}?where=a:1&where=:5`, 400, "where[1] must be name:value"],
    [`${read}?maxStaleMs=-1`, 400, "maxStaleMs must be a whole number from 0"],
    [`${read}?cursor=nonsense`, 400, "cursor"],
    ["PUT /v1/nodes/ana/dismissals/di?until=tomorrow", 400, "until must be an ISO time"],
    ["PUT /v1/nodes/ana/blocks/di?until=2030-01-01", 400, "This route takes none"],
    ["GET /v1/status?verbose", 400, "This route takes none"],
    ["GET /v1/nodes/%ff/neighbors", 400, "percent-encoded"],
    [`GET /v1/nodes/${"a".repeat(513)}/neighbors`, 400, "id is longer than 512"],
    ["PUT /v1/nodes/ana/blocks/ana", 400, "self-loop"],
    ["DELETE /v1/nodes/", 400, "id is empty"],
    ["GET /v1/edges", 405, "takes POST"],
    ["GET /v2/status", 404, "/openapi.json"],
  ]) {
    await expectRefusal(ask(line), status, words);
  }
});

test("each limit admits its own value and names itself beyond it", async () => {
  const { ask } = await serve({ maxBodyBytes: 1024, maxBatchEvents: 2, maxBatchNodes: 2, maxK: 20 });
  const write = (body) => ask("POST /v1/edges", { body });
  const read = (body) => ask("POST /v1/suggestions", { body });
  const full = JSON.stringify({ events: [good, good] }).padEnd(1024);
  expect((await write(full)).status).toBe(200);
  await expectRefusal(write(`${full} `), 413, "1024 bytes (maxBodyBytes)");
  await expectRefusal(write({ events: [good, good, good] }), 413, "limit is 2 (maxBatchEvents)");
  expect((await read({ nodes: ["ana", "bo"], k: 20 })).status).toBe(200);
  await expectRefusal(read({ nodes: ["ana", "bo", "cy"] }), 413, "limit is 2 (maxBatchNodes)");
  await expectRefusal(read({ nodes: ["ana"], k: 21 }), 400, "from 1 to 20");
});
