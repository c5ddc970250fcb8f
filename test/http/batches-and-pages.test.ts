import { request } from "node:http";
import { expect, test } from "vitest";
import { SearchSlots } from "../../src/lists/search-slots.js";
import { upsert } from "../support/service.js";
import { idsIn, RANKER, serve } from "./serve.js";

const star = (leaves) => Array.from({ length: leaves }, (_, i) => upsert("hub", `leaf${i}`));

async function pagesOf(ask, path) {
  const pages = [];
  for (let cursor = ""; cursor !== null; ) {
    const { body } = await ask(`GET ${path}${cursor}`);
    pages.push(idsIn(body.suggestions));
    cursor = body.next && `&cursor=${body.next}`;
  }
  return pages;
}

test("paging ends at exactly 500 people", async () => {
  const { ask } = await serve({}, { events: star(700) });
  const pages = await pagesOf(ask, "/v1/nodes/leaf0/suggestions?k=99");
  expect(pages.map((page) => page.length)).toEqual([99, 99, 99, 99, 99, 5]);
  expect(new Set(pages.flat()).size).toBe(500);
});

test.each(["exclude=c", "where=city:x"])(
  "the fallback for a list that %s has emptied can be paged to its end",
  async (filter) => {
    const city = star(24).map(({ target }) => ({ op: "set", node: target, attributes: { city: "x" } }));
    const events = [upsert("a", "b"), upsert("b", "c"), ...star(24), ...city];
    const { ask } = await serve({ fallback: "popular" }, { events });
    const pages = await pagesOf(ask, `/v1/nodes/a/suggestions?${filter}`);
    expect(pages.map((page) => page.length)).toEqual([10, 10, filter === "exclude=c" ? 5 : 4]);
    expect(await pagesOf(ask, "/v1/nodes/a/suggestions?k=1")).toEqual([["c"]]);
  },
);

test("a batch stops once its client has left", async () => {
  const { service, url, ask } = await serve({}, { events: star(300) });
  const { suggestionsJson } = service;
  const reads = [];
  const client = request(`${url}/v1/suggestions`, {
    method: "POST",
    headers: { "content-type": "application/json" },
  });
  service.suggestionsJson = (id, options) => {
    client.destroy();
    reads.push(
      expect
        .poll(options.isAbandoned)
        .toBe(true)
        .then(() => suggestionsJson(id, options)),
    );
    return reads.at(-1).catch(() => "{}");
  };
  client.on("error", () => {}).end(JSON.stringify({ nodes: star(300).map(({ target }) => target), k: 50 }));
  await expect.poll(() => reads.length).toBeGreaterThan(0);
  for (const { reason } of await Promise.allSettled(reads))
    expect(reason.message).toBe("the client has left");
  await ask("GET /healthz");
  expect(reads).toHaveLength(16);
});

test("batches take no slot from single reads, and run one search a thread", async () => {
  const slots = new SearchSlots(1, 2);
  const [started, ends] = [[], []];
  const search = (name) => () => new Promise((resolve) => started.push(name) && ends.push(resolve));
  for (const name of ["b1", "b2", "b3"]) void slots.run({ inBatch: true }, search(name));
  void slots.run({}, search("single"));
  await expect(slots.run({}, search("refused"))).rejects.toMatchObject({ code: "busy" });
  await expect.poll(() => started).toEqual(["b1", "b2", "single"]);
  ends[0]();
  await expect.poll(() => started.at(-1)).toBe("b3");
});

test("a showing under an unknown ranker is kept, named in the answer, and credited to nobody", async () => {
  const { ask, service } = await serve({ impressionLimit: 1 });
  await service.putRanker("known", RANKER);
  const impressions = [{ node: "ana", shown: ["di"], ranker: "typo" }];
  expect((await ask("POST /v1/impressions", { body: { impressions } })).body.unknownRankers).toEqual([
    "typo",
  ]);
  expect(idsIn((await service.suggestions("ana")).suggestions)).not.toContain("di");
  await service.write([upsert("ana", "di")]);
  expect((await service.rankers()).map(({ shown, accepted }) => shown + accepted)).toEqual([0, 0]);
});
