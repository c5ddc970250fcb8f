import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { Metrics } from "../../src/http/metrics.js";
import { flawedSource, serve } from "./serve.js";

const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), "utf8");

/** The label names of each series name in a scrape. */
function labelsByName(scrape) {
  const labels = new Map();
  for (const [, name, given = ""] of scrape.matchAll(/^(\w+)(?:\{(.*)\})? /gm)) {
    labels.set(
      name,
      [...given.matchAll(/(\w+)="/g)].map(([, label]) => label),
    );
  }
  return labels;
}

async function scrapeWithSource() {
  const { ask } = await serve({}, { connectors: [flawedSource()] });
  const scrape = async () => (await ask("GET /metrics")).body;
  await expect.poll(scrape).toContain("granch_source_lag");
  return scrape();
}

test("the metrics count what happened, however often they are scraped", async () => {
  const { ask } = await serve();
  for (const path of ["ana/suggestions", "bo/suggestions", "nobody/suggestions", "ana/one", "ana/two"])
    await ask(`GET /v1/nodes/${path}`);
  await ask("GET /metrics");
  const { headers, body } = await ask("GET /metrics");
  expect(headers["content-type"]).toContain("version=0.0.4");
  expect(body.split("\n")).toEqual(
    expect.arrayContaining([
      "granch_available 1",
      "granch_nodes 6",
      "granch_settled 1",
      'granch_source_events_total{source="api",kind="api"} 6',
      'granch_http_requests_total{method="GET",route="/v1/nodes/:id/suggestions",status="200"} 2',
      'granch_http_requests_total{method="GET",route="/v1/nodes/:id/suggestions",status="404"} 1',
      'granch_http_requests_total{method="other",route="other",status="404"} 2',
      "granch_read_duration_seconds_count 2",
    ]),
  );
});

test("a histogram's bucket holds every value up to its bound", async () => {
  const metrics = new Metrics();
  for (const staleMs of [0, 0, 1000, 1001, 1e9]) metrics.served(staleMs);
  const lines = [
    'bucket{le="0"} 2',
    'bucket{le="1"} 3',
    'bucket{le="86400"} 4',
    'bucket{le="+Inf"} 5',
    "sum 1000002.001",
    "count 5",
  ];
  expect((await metrics.render()).split("\n")).toEqual(
    expect.arrayContaining(lines.map((line) => `granch_served_stale_seconds_${line}`)),
  );
});

test("the alert rules and the Grafana dashboard use only metrics and labels that are exposed", async () => {
  const exposed = labelsByName(await scrapeWithSource()).set("up", []);
  const { rules } = parse(read("config/alerts.yml")).groups[0];
  const { panels } = JSON.parse(read("config/grafana-dashboard.json"));
  for (const { expr } of [...rules, ...panels.flatMap(({ targets }) => targets)]) {
    const names = expr.match(/\b(up\b|(granch|process|nodejs)_\w+)/g);
    expect([...exposed.keys()], expr).toEqual(expect.arrayContaining(names));
    const grouped = [...expr.matchAll(/by \(([^)]*)\)/g)].flatMap(([, list]) => list.split(", "));
    const matched = [...expr.matchAll(/(\w+)=~?"/g)].map(([, label]) => label);
    const known = ["job", "instance", ...names.flatMap((name) => exposed.get(name))];
    expect(known, expr).toEqual(expect.arrayContaining([...grouped, ...matched]));
  }
});

test("the manual lists exactly the metrics that there are", async () => {
  const exposed = [...(await scrapeWithSource()).matchAll(/^# TYPE (granch_\w+)/gm)].map(([, name]) => name);
  const listed = new Set(read("docs/http.md").match(/(?<=`)granch_\w+/g));
  expect([...listed].sort()).toEqual([...exposed, "granch_outage_info"].sort());
});

test("revived and skipped erasures are counted", async () => {
  for (const [finalErasure, revived, skipped] of [
    [false, 1, 0],
    [true, 0, 1],
  ]) {
    const { ask } = await serve({ finalErasure });
    await ask("DELETE /v1/nodes/di");
    await ask("POST /v1/edges", { body: { events: [{ op: "upsert", source: "di", target: "ana" }] } });
    const { body } = await ask("GET /metrics");
    expect(body).toContain(`granch_erasures_revived_total ${revived}`);
    expect(body).toContain(`granch_erasures_skipped_total ${skipped}`);
  }
});
