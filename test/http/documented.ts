/** Holds real answers to `/openapi.json`: their status, their media type and every field. */
import { Ajv2020 } from "ajv/dist/2020.js";
import { expect } from "vitest";

const ajv = new Ajv2020({ allowUnionTypes: true, validateFormats: false });
/** The answers' shapes do not depend on the configuration, so the first server's document serves all. */
let routes: Promise<object[]> | undefined;

/** The same schema, refusing fields that it does not describe. */
const closed = (schema) =>
  JSON.parse(JSON.stringify(schema), (_key, value) =>
    value?.properties ? { ...value, additionalProperties: false } : value,
  );

function routesOf({ paths, components }) {
  const resolve = (response) => closed((response.$ref ? components.responses.Refusal : response).content);
  return Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, { responses }]) => ({
      pattern: new RegExp(`^${method.toUpperCase()} ${path.replace(/\{\w+\}/g, "[^/?]+")}(\\?|$)`),
      contents: new Map(Object.entries(responses).map(([status, one]) => [Number(status), resolve(one)])),
    })),
  );
}

/** Wraps a client, so that an answer that departs from the document fails the test that got it. */
export async function documented(ask, { adminToken, readToken }) {
  const headers = { authorization: `Bearer ${adminToken ?? readToken}` };
  routes ??= ask("GET /openapi.json", { headers }).then(({ body }) => routesOf(body));
  const known = await routes;
  return async (line, options?) => {
    const answer = await ask(line, options);
    const route = known.find(({ pattern }) => pattern.test(line));
    if (route === undefined || line === "GET /openapi.json") return answer;
    const type = answer.headers["content-type"].split(";")[0];
    const schema = route.contents.get(answer.status)?.[type]?.schema;
    expect(schema, `${line}: ${answer.status} as ${type} is not in the document`).toBeDefined();
    const isLines = type === "application/x-ndjson";
    for (const body of isLines ? ndjson(answer.body) : [answer.body]) {
      expect(ajv.validate(schema, body) || ajv.errorsText(), line).toBe(true);
    }
    return answer;
  };
}

export const ndjson = (text) =>
  text
    .split("\n")
    .slice(0, -1)
    .map((line) => JSON.parse(line));
