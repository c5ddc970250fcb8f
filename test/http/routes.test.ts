import fc from "fast-check";
import { expect, test } from "vitest";
import { upsert } from "../support/service.js";
import { flawedSource, idsIn, serve } from "./serve.js";

const encode = encodeURIComponent;
const suggested = async (ask, id, query = "") =>
  idsIn((await ask(`GET /v1/nodes/${encode(id)}/suggestions${query}`)).body.suggestions);

test("a write is answered with its version, and a fresh read reflects it", async () => {
  const { ask } = await serve();
  const before = (await ask("GET /v1/status")).body;
  expect(before).toMatchObject({ nodes: 6, edges: 6, pending: 0, settled: true });
  const events = [
    { ...upsert("bo", "gil"), weight: 9 },
    { op: "delete", source: "ed", target: "flo" },
  ];
  const written = await ask("POST /v1/edges", { body: { events } });
  expect([written.status, written.body]).toEqual([200, { version: before.version + 1 }]);
  const { body } = await ask("GET /v1/nodes/ana/neighbors?fresh=true");
  expect(body).toMatchObject({ node: "ana", certified: true, stale: false, version: before.version + 1 });
  expect(idsIn(body.neighbors).sort()).toEqual(["di", "ed", "gil"]);
  expect((await ask("GET /v1/nodes/ana/neighbors?k=1")).body.neighbors).toHaveLength(1);
});

test("a pair's bounds go from the source to the target", async () => {
  const { ask } = await serve({}, { events: [upsert("leaf", "hub"), upsert("hub", "other")] });
  const { body } = await ask("GET /v1/pairs/leaf/hub");
  expect(body).toMatchObject({ source: "leaf", target: "hub" });
  expect(body.hitting.upper).toBeCloseTo(1, 3);
  expect(body.reverseHitting.lower).toBeGreaterThan(2);
});

test("any id works in a path, in exclude and in a batch", async () => {
  const { ask, service } = await serve({ k: 100 }, { events: [upsert("viewer", "hub")] });
  const awkward = [
    "a/b",
    "a b",
    "a+b",
    "x,y",
    "<b>&",
    "__proto__",
    "%2F",
    "100%",
    "?#;",
    ".",
    "..",
    "\0\n",
    "語".repeat(512),
    "😀".repeat(256),
  ];
  const ids = [
    ...new Set([
      ...awkward,
      ...fc.sample(fc.string({ unit: "binary", minLength: 1 }), { seed: 1, numRuns: 20 }),
    ]),
  ];
  await service.write(ids.map((id) => upsert("hub", id)));
  for (const id of ids) {
    expect((await ask(`GET /v1/nodes/${encode(id)}/neighbors`)).body.node).toBe(id);
    expect((await ask(`GET /v1/pairs/${encode(id)}/${encode(id)}`)).body).toMatchObject({
      source: id,
      target: id,
    });
    const others = await suggested(ask, "viewer", `?fresh=true&exclude=${encode(id)}`);
    expect(others.sort()).toEqual(ids.filter((other) => other !== id).sort());
  }
  const { results } = (await ask("POST /v1/suggestions", { body: { nodes: ids, k: 1 } })).body;
  expect(results.map(({ node, suggestions }) => [node, suggestions.length])).toEqual(
    ids.map((id) => [id, 1]),
  );
});

test("exclude takes repeats and commas, and an escaped comma keeps a known id whole", async () => {
  const { ask, service, settled } = await serve();
  for (const query of [
    "exclude=di&exclude=ed",
    "exclude=di,ed",
    "exclude=di%2Ced",
    "exclude=,di,,ed&exclude=",
  ]) {
    expect(await suggested(ask, "ana", `?${query}`), query).toEqual(["flo"]);
  }
  await service.write([upsert("bo", "di,ed")]);
  await settled();
  expect(await suggested(ask, "ana", "?exclude=di%2Ced,flo")).toEqual(["di", "ed"]);
});

test("a batch answers in order, and an unknown person does not fail the rest", async () => {
  const { ask } = await serve();
  const { body } = await ask("POST /v1/suggestions", {
    body: { nodes: ["ana", "nobody", "flo"], k: 1, exclude: ["di"] },
  });
  expect(body.results).toMatchObject([
    { node: "ana", suggestions: [{ id: "ed", reason: { mutualCount: 1, mutualFriends: ["cy"] } }] },
    { node: "nobody", error: "not-found" },
    { node: "flo", suggestions: [{ id: "cy" }] },
  ]);
});

test("a batch that must search for everyone stays under the limit on fresh reads", async () => {
  const { ask } = await serve({ maxFreshReads: 1, k: 1 });
  const nodes = ["ana", "bo", "cy", "di", "ed", "flo"];
  await ask("POST /v1/edges", { body: { events: [upsert("far", "away")] } });
  const { status, body } = await ask("POST /v1/suggestions", { body: { nodes, fresh: true } });
  expect(status).toBe(200);
  expect(body.results.map(({ stale }) => stale)).toEqual(nodes.map(() => false));
});

test.each([
  ["/v1/nodes/ana/blocks/di", false],
  ["/v1/nodes/ana/dismissals/di", true],
  ["/v1/nodes/di/opt-out", true],
])("PUT %s holds at once, and DELETE undoes it", async (path, diStillSeesAna) => {
  const { ask } = await serve();
  expect((await ask(`PUT ${path}`)).body).toEqual({ version: expect.any(Number) });
  expect(await suggested(ask, "ana")).not.toContain("di");
  expect((await suggested(ask, "di")).includes("ana")).toBe(diStillSeesAna);
  await ask(`DELETE ${path}`);
  expect(await suggested(ask, "ana", "?fresh=true")).toContain("di");
});

test("an opt-out of being named leaves the person suggested", async () => {
  const { ask } = await serve();
  await ask("PUT /v1/nodes/cy/opt-out?scope=mutuals");
  const [first] = (await ask("GET /v1/nodes/ana/suggestions")).body.suggestions;
  expect(first.reason.mutualFriends).toEqual(["bo"]);
  expect(await suggested(ask, "flo")).toContain("cy");
});

test("an erased person is gone at once, and erasing again succeeds", async () => {
  const { ask } = await serve();
  expect((await ask("DELETE /v1/nodes/di")).status).toBe(200);
  expect(await suggested(ask, "ana")).not.toContain("di");
  for (const route of ["neighbors", "suggestions", "ap-set"]) {
    expect(await ask(`GET /v1/nodes/di/${route}`)).toMatchObject({
      status: 404,
      body: { error: "not-found" },
    });
  }
  expect((await ask("DELETE /v1/nodes/di")).status).toBe(200);
});

test("an operator can replay and discard dead letters, pause a source and rebuild", async () => {
  const source = flawedSource();
  const { ask } = await serve({}, { connectors: [source] });
  const status = async () => (await ask("GET /v1/status")).body;
  await expect.poll(status).toMatchObject({ deadLetters: 2 });
  expect((await ask("GET /v1/dead-letters?limit=1")).body.deadLetters).toHaveLength(1);
  const [newer, older] = (await ask("GET /v1/dead-letters")).body.deadLetters;
  const replay = () => ask(`POST /v1/dead-letters/${encode(older.id)}/replay`);
  expect((await replay()).body.message).toContain("target is missing");
  source.mended = true;
  expect((await replay()).status).toBe(200);
  expect((await replay()).status).toBe(404);
  await ask(`DELETE /v1/dead-letters/${encode(newer.id)}`);
  expect(await status()).toMatchObject({ deadLetters: 0, nodes: 7 });

  const state = async () => (await status()).sources.find(({ name }) => name === "friends").state;
  await ask("POST /v1/sources/friends/pause");
  expect(await state()).toBe("paused");
  await ask("POST /v1/sources/friends/resume");
  await expect.poll(state).toBe("running");
  expect((await ask("POST /v1/sources/unknown/pause")).status).toBe(404);

  await expect.poll(status).toMatchObject({ settled: true });
  const { recomputed } = await status();
  await ask("POST /v1/recomputing/pause");
  expect((await ask("GET /v1/status")).body.recomputingPaused).toBe(true);
  await ask("POST /v1/rebuild");
  await expect.poll(async () => (await ask("GET /v1/status")).body.pending).toBeGreaterThan(0);
  await ask("POST /v1/recomputing/resume");
  await expect.poll(async () => (await status()).recomputed).toBeGreaterThanOrEqual(recomputed + 7);
});
