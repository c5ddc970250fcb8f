import { expect, test } from "vitest";
import { upsert } from "../support/service.js";
import { ndjson } from "./documented.js";
import { FRIENDSHIPS, idsIn, RANKER, serve } from "./serve.js";

const set = (node, attributes) => ({ op: "set", node, attributes });

test("a person's record and the answer to why show the rules that the routes made", async () => {
  const { ask } = await serve();
  const until = "2099-01-01T00:00:00.000Z";
  await ask(`PUT /v1/nodes/ana/dismissals/di?until=${encodeURIComponent("2099-01-01T02:00:00+02:00")}`);
  await ask("PUT /v1/nodes/ana/requests/ed");
  expect((await ask("GET /v1/nodes/ana")).body).toMatchObject({
    friends: ["bo", "cy"],
    requests: ["ed"],
    snoozes: [{ id: "di", until }],
  });
  expect((await ask("GET /v1/nodes/ana/why/di")).body).toMatchObject({ rule: "dismissed", until });
  await ask("DELETE /v1/nodes/ana/requests/ed");
  expect((await ask("GET /v1/nodes/ana/why/ed")).body).toMatchObject({ suggested: true, rank: 1 });
  expect((await ask("GET /v1/nodes/nobody")).status).toBe(404);
});

test("where may be repeated on every read, and its values may hold commas and colons", async () => {
  const city = "Paris, TX: east";
  const events = [
    ...FRIENDSHIPS,
    set("di", { city }),
    set("ed", { city, tier: "1" }),
    set("flo", { city: "Paris" }),
  ];
  const { ask } = await serve({}, { events });
  const one = "where=city:Paris,+TX:%20east";
  expect(idsIn((await ask(`GET /v1/nodes/ana/suggestions?${one}`)).body.suggestions)).toEqual(["di", "ed"]);
  const both = `${one}&where=tier%3A1`;
  const batch = { nodes: ["ana"], where: [`city:${city}`, "tier:1"], maxStaleMs: 0 };
  const lists = [
    (await ask(`GET /v1/nodes/ana/suggestions?${both}&maxStaleMs=0`)).body.suggestions,
    (await ask(`GET /v1/nodes/ana/neighbors?${both}`)).body.neighbors,
    (await ask("POST /v1/suggestions", { body: batch })).body.results[0].suggestions,
    ndjson((await ask(`GET /v1/suggestions?${both}`)).body).find(({ node }) => node === "ana").suggestions,
  ];
  expect(lists.map(idsIn)).toEqual(Array(4).fill(["ed"]));
});

test("next leads through the pages, and is null at the end", async () => {
  const { ask } = await serve();
  const first = (await ask("GET /v1/nodes/ana/suggestions?k=2")).body;
  const second = (await ask(`GET /v1/nodes/ana/suggestions?k=2&cursor=${first.next}`)).body;
  expect([idsIn(first.suggestions), idsIn(second.suggestions), second.next]).toEqual([
    ["di", "ed"],
    ["flo"],
    null,
  ]);
});

test("an experiment's showings and acceptances reach the rankers' route and the metrics", async () => {
  const { ask, settled } = await serve();
  await ask("PUT /v1/rankers/near", { body: RANKER });
  await ask("PUT /v1/experiment", { body: { shares: { near: 1 } } });
  await settled();
  expect((await ask("GET /v1/nodes/ana/suggestions")).body.ranker).toBe("near");
  await ask("POST /v1/impressions", { body: { impressions: [{ node: "ana", shown: ["di", "ed"] }] } });
  await ask("POST /v1/edges", { body: { events: [upsert("ana", "di")] } });
  await expect
    .poll(async () => (await ask("GET /v1/rankers")).body.rankers)
    .toMatchObject([
      { name: "default", share: 0, shown: 0 },
      { name: "near", share: 1, shown: 2, accepted: 1 },
    ]);
  expect((await ask("GET /metrics")).body.split("\n")).toEqual(
    expect.arrayContaining([
      'granch_ranker_shown_total{ranker="near"} 2',
      'granch_ranker_accepted_total{ranker="near"} 1',
    ]),
  );
  expect((await ask("DELETE /v1/rankers/near")).status).toBe(409);
});

test("a bad ranker or bad shares are refused with the cause, and change nothing", async () => {
  const { ask, service } = await serve();
  const { version } = await service.status();
  for (const [line, body, words] of [
    ["PUT /v1/rankers/a", { model: null }, "not a granch ranker"],
    ["PUT /v1/rankers/a%20b", RANKER, "name must be 1 to 64 letters"],
    ["PUT /v1/experiment", { shares: { default: 0.5 } }, "add up to 0.5"],
    ["PUT /v1/experiment", { shares: { default: "1" } }, "shares.default must be a number"],
    ["PUT /v1/experiment", { shares: { default: 2, a: -1 } }, "shares.default must be a number from 0 to 1"],
    ["PUT /v1/experiment", { shares: { "a b": 1 } }, "must be 1 to 64 letters"],
    ["PUT /v1/experiment", '{"shares":{"__proto__":1,"default":1}}', "__proto__"],
  ]) {
    expect(await ask(line, { body })).toMatchObject({
      status: 400,
      body: { message: expect.stringContaining(words) },
    });
  }
  expect((await service.status()).version).toBe(version);
});
