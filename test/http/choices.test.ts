import { expect, test } from "vitest";
import { Client } from "../../src/client/client.js";
import { upsert } from "../support/service.js";
import { FRIENDSHIPS, idsIn, serve } from "./serve.js";

const set = (node, attributes) => ({ op: "set", node, attributes });

test("minMutuals, atLeast and atMost filter a list, and reach past the cached part of it", async () => {
  const fans = Array.from({ length: 60 }, (_, i) => `f${i + 10}`);
  const events = [
    ...FRIENDSHIPS,
    ...fans.flatMap((id, i) => [
      upsert("bo", id),
      set(id, { age: `${i}`, seen: i % 2 ? `2026-0${1 + (i % 9)}-01` : `${1_767_225_600 + i}` }),
    ]),
  ];
  const { ask, url } = await serve({}, { events });
  const ids = async (query) => idsIn((await ask(`GET /v1/nodes/ana/suggestions?${query}`)).body.suggestions);
  expect(await ids("minMutuals=2")).toEqual(["di"]);
  expect(await ids("minMutuals=1&k=100")).not.toContain("flo");
  expect(await ids("atLeast=age:57")).toEqual(["f67", "f68", "f69"]);
  expect(await ids("atLeast=age:9&atMost=age:10")).toEqual(["f19", "f20"]);
  expect(await ids("atLeast=seen:2026-09-01")).toEqual(["f27", "f45", "f63"]);
  expect(await ids("atMost=seen:2026-01-01T00:00:02Z&atMost=age:8")).toEqual(["f10", "f12"]);
  expect(await ask("GET /v1/nodes/ana/suggestions?atLeast=age:old")).toMatchObject({
    status: 400,
    body: { message: expect.stringMatching(/atLeast for "age" must be a number or an ISO date/) },
  });
  const [list] = await new Client({ url }).manySuggestions(["ana"], {
    atLeast: { seen: new Date("2026-09-01"), age: 30 },
  });
  expect(idsIn(list.suggestions)).toEqual(["f45", "f63"]);
});

test("with unknown=empty, someone whom granch has not heard of gets an empty list", async () => {
  const { ask, url } = await serve();
  const empty = { node: "new", suggestions: [], next: null, empty: "unknown", stale: false };
  expect((await ask("GET /v1/nodes/new/suggestions")).status).toBe(404);
  expect((await ask("GET /v1/nodes/new/suggestions?unknown=empty")).body).toMatchObject(empty);
  expect((await ask("GET /v1/nodes/new/neighbors?unknown=empty")).body.neighbors).toEqual([]);
  const client = new Client({ url });
  expect(await client.suggestions("new", { unknown: "empty" })).toMatchObject(empty);
  expect(await client.manySuggestions(["new"], { unknown: "empty" })).toMatchObject([empty]);
});

test("the fallback similar starts from requests and shared attributes, and differs from person to person", async () => {
  const crowd = Array.from({ length: 80 }, (_, i) => `c${i}`);
  const newcomers = ["asks", "local", "n1", "n2"].map((node) => ({ op: "add-node", node }));
  const events = [
    ...FRIENDSHIPS,
    ...crowd.flatMap((id, i) => [
      upsert(id, crowd[(i + 1) % 80]),
      set(id, { town: i < 4 ? "small" : "big" }),
    ]),
    ...newcomers,
    set("local", { town: "small" }),
    { op: "request", source: "asks", target: "ana" },
  ];
  const { service } = await serve({ fallback: "similar" }, { events });
  const ids = async (id) => idsIn((await service.suggestions(id)).suggestions);
  expect(await service.suggestions("n1")).toMatchObject({ fallback: "similar", empty: "no-friends" });
  expect((await ids("asks")).slice(0, 2).sort()).toEqual(["bo", "cy"]);
  expect((await ids("local")).slice(0, 4).sort()).toEqual(["c0", "c1", "c2", "c3"]);
  const [one, again, other] = [await ids("n1"), await ids("n1"), await ids("n2")];
  expect([one.length, again]).toEqual([10, one]);
  expect(one.filter((id) => other.includes(id)).length).toBeLessThan(6);
  await service.write([{ op: "opt-out", node: "ana", scope: "mutuals" }]);
  expect((await ids("asks")).slice(0, 2).sort()).not.toEqual(["bo", "cy"]);
});
