import { readFileSync } from "node:fs";
import { Ajv2020 } from "ajv/dist/2020.js";
import { expect, test } from "vitest";
import { upsert } from "../support/service.js";
import { flawedSource, serve } from "./serve.js";

const ajv = new Ajv2020({ allowUnionTypes: true });
const schemaOf = (part) => part.content["application/json"].schema;

/** The same schema, refusing fields that it does not describe. */
const closed = (schema) =>
  JSON.parse(JSON.stringify(schema), (_key, value) =>
    value?.properties ? { ...value, additionalProperties: false } : value,
  );

test("real answers have just the fields that /openapi.json describes", async () => {
  const { ask, service } = await serve({}, { connectors: [flawedSource()] });
  await service.write([{ op: "add-node", node: "alone" }]);
  await expect.poll(service.status).toMatchObject({ deadLetters: 2 });
  const { paths, components } = (await ask("GET /openapi.json")).body;
  const bodies = {
    "/v1/suggestions": { nodes: ["ana", "alone", "nobody"] },
    "/v1/edges": { events: [upsert("new", "people")] },
  };
  const values = { id: "ana", other: "bo", source: "ana", target: "di", name: "friends" };
  const refused = [];
  // Erasing Ana comes after the routes that read her.
  for (const [path, methods] of Object.entries(paths).filter(([path]) => !/metrics|openapi/.test(path))) {
    for (const [method, operation] of Object.entries(methods)) {
      const inPath = operation.parameters.filter((one) => one.in === "path").map(({ name }) => name);
      expect(inPath).toEqual(path.match(/(?<=\{)\w+/g) ?? []);
      const line = `${method.toUpperCase()} ${path.replace(/\{(\w+)\}/g, (_all, name) => values[name])}`;
      const { status, body } = await ask(line, { body: bodies[path] });
      if (status !== 200) refused.push(operation.operationId);
      const described = status === 200 ? operation.responses[200] : components.responses.Refusal;
      expect(ajv.validate(closed(schemaOf(described)), body) || ajv.errorsText(), line).toBe(true);
    }
  }
  expect(refused).toEqual(["replayDeadLetter", "discardDeadLetter"]);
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
