import { readFileSync } from "node:fs";
import { Ajv2020 } from "ajv/dist/2020.js";
import { expect, test } from "vitest";
import { upsert } from "../support/service.js";
import { flawedSource, RANKER, serve } from "./serve.js";

const ajv = new Ajv2020({ allowUnionTypes: true, validateFormats: false });
const schemaOf = (part) => part.content["application/json"].schema;

const linesOf = (paths, values) =>
  Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({
      path,
      operation,
      line: `${method.toUpperCase()} ${path.replace(/\{(\w+)\}/g, (_all, name) => values[name])}`,
    })),
  );

const VALUES = { id: "ana", other: "bo", source: "ana", target: "di", name: "friends" };

// `ask` holds each answer to the document, in this test as in all the others.
test("every route gives an answer that /openapi.json describes", async () => {
  const { ask, service } = await serve({}, { connectors: [flawedSource()] });
  await service.write([{ op: "add-node", node: "alone" }]);
  await expect.poll(service.status).toMatchObject({ deadLetters: 2 });
  const bodies = {
    getManySuggestions: { nodes: ["ana", "alone", "nobody"] },
    recordImpressions: { impressions: [{ node: "ana", shown: ["di"] }] },
    putRanker: RANKER,
    rename: { to: "anna" },
    setExperiment: { shares: { default: 1 } },
    writeEvents: { events: [upsert("new", "people")] },
  };
  const refused = [];
  const all = linesOf((await ask("GET /openapi.json")).body.paths, VALUES);
  const lateness = ({ operation }) => ["rename", "erase"].indexOf(operation.operationId);
  for (const { path, operation, line } of all.sort((a, b) => lateness(a) - lateness(b))) {
    const inPath = operation.parameters.filter((one) => one.in === "path").map(({ name }) => name);
    expect(inPath).toEqual(path.match(/(?<=\{)\w+/g) ?? []);
    const { status } = await ask(line, { body: bodies[operation.operationId] });
    if (status !== 200) refused.push(operation.operationId);
  }
  expect(refused).toEqual(["replayDeadLetter", "discardDeadLetter", "dismissIncident"]);
});

test("a method that the document does not list gets 405 and the listed ones, whatever its body", async () => {
  const { ask } = await serve();
  const { paths } = (await ask("GET /openapi.json")).body;
  for (const { path, line } of linesOf(paths, VALUES)) {
    for (const [method, body] of [["QUERY"], ["TRACE"], ["PATCH", "not JSON"]]) {
      const { status, headers } = await ask(line.replace(/^\w+/, method), { body });
      expect([status, headers.allow.toLowerCase().split(", ").sort()]).toEqual([
        405,
        Object.keys(paths[path]).sort(),
      ]);
    }
  }
});

test("the description of a write holds the configured limit and the shape of an event", async () => {
  const { ask } = await serve({ maxBatchEvents: 2 });
  const accepts = ajv.compile(
    schemaOf((await ask("GET /openapi.json")).body.paths["/v1/edges"].post.requestBody),
  );
  const edge = upsert("a", "b");
  expect(accepts({ events: [edge, { op: "erase", node: "a" }] })).toBe(true);
  for (const events of [
    [edge, edge, edge],
    [{ ...edge, op: "insert" }],
    [{ ...edge, extra: 1 }],
    undefined,
  ]) {
    expect(accepts({ events })).toBe(false);
  }
});

test("the manual names every route", async () => {
  const { ask } = await serve();
  const manual = readFileSync(new URL("../../docs/http.md", import.meta.url), "utf8");
  for (const path of Object.keys((await ask("GET /openapi.json")).body.paths))
    expect(manual).toContain(`${path}\``);
});
