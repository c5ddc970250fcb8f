import { once } from "node:events";
import { get } from "node:http";
import { expect, test } from "vitest";
import { ServiceError } from "../../src/service/service.js";
import { until } from "../servers/support.js";
import { ndjson } from "./documented.js";
import { idsIn, serve } from "./serve.js";

test("the export has one line a person, with what a read would give", async () => {
  const { ask } = await serve();
  await ask("PUT /v1/nodes/ana/blocks/di");
  await ask("DELETE /v1/nodes/flo");
  const { headers, body } = await ask("GET /v1/suggestions?k=1");
  expect(headers["content-type"]).toContain("application/x-ndjson");
  const lines = ndjson(body);
  expect(lines.map(({ node }) => node).sort()).toEqual(["ana", "bo", "cy", "di", "ed"]);
  expect(idsIn(lines.find(({ node }) => node === "ana").suggestions)).toEqual(["ed"]);
  const empty = await serve({}, { events: [] });
  expect(await empty.ask("GET /v1/suggestions")).toMatchObject({ status: 200, body: "" });
});

test("an endless export waits for a reader that stops, and ends when the reader leaves", async () => {
  const { url, service, ask } = await serve();
  let [megabytes, ended] = [0, false];
  service.allSuggestions = async function* () {
    try {
      for (; megabytes < 200; megabytes++) yield `${" ".repeat(1 << 20)}\n`;
    } finally {
      ended = true;
    }
  };
  const [response] = await once(get(`${url}/v1/suggestions`), "response");
  // Each of these takes turns of the event loop, in which an export without back-pressure would run on.
  for (let i = 0; i < 50; i++) await ask("GET /healthz");
  expect(ended).toBe(false);
  response.destroy();
  await until("the export to end", () => ended);
  expect(megabytes).toBeLessThan(30);
});

test("an export that fails at once gets a status, and one that fails midway does not look whole", async () => {
  const { ask, service, logged } = await serve();
  const failingAfter = (lines) =>
    async function* () {
      yield* lines;
      await ask("GET /healthz");
      throw new ServiceError("unavailable", "Redis is down");
    };
  service.allSuggestions = failingAfter([]);
  expect((await ask("GET /v1/suggestions")).status).toBe(503);
  service.allSuggestions = failingAfter(['{"node":"ana","suggestions":[]}\n']);
  await expect(ask("GET /v1/suggestions")).rejects.toThrow("aborted");
  expect(logged.at(-1)).toContain("Redis is down");
});
