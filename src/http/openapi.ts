import { createRequire } from "node:module";
import { z } from "zod";
import { KEY_HEADER, writeHeaders } from "./idempotency.js";
import { refusal } from "./responses/parts.js";
import { isWrite, type Route, route } from "./route.js";

const { version, description } = createRequire(import.meta.url)("granch/package.json");

/** Answers may gain fields, so only the objects that refuse unknown keys are described as closed. */
function jsonSchema(schema: z.ZodType): z.core.JSONSchema.BaseSchema {
  const { $schema: _dialect, ...described } = z.toJSONSchema(schema, {
    override({ zodSchema, jsonSchema }) {
      const { def } = zodSchema._zod;
      if (def.type === "object" && def.catchall === undefined) delete jsonSchema.additionalProperties;
    },
  });
  return described;
}

const content = (schema: z.ZodType, type = "application/json"): object => ({
  [type]: { schema: jsonSchema(schema) },
});

function parameters(place: "path" | "query" | "header", fields: z.ZodObject | undefined): object[] {
  return Object.entries<z.ZodType>(fields?.shape ?? {}).map(([name, field]) => {
    const { description, ...schema } = jsonSchema(field);
    return { name, in: place, required: place === "path", description, schema };
  });
}

/** Each status that a route can refuse with. The codes in brackets are the values of `error`. */
function refusals(route: Route): Record<number, string | false> {
  const { needs, method, params, query } = route;
  const isGuarded = needs !== "nothing";
  return {
    400: "A bad value, or an unknown field or parameter (invalid).",
    401: isGuarded && "No token, or a wrong one (unauthorized).",
    403: isGuarded && "The token lacks the right, or another origin sent the request (forbidden).",
    404: params !== undefined && "What the path names does not exist (not-found).",
    409:
      isWrite(route) &&
      `The ${KEY_HEADER} was used for another request, or the state forbids this (conflict).`,
    413: (method !== "GET" || query !== undefined) && "The body or a list is beyond its limit (too-large).",
    415: method !== "GET" && "The body is not JSON (unsupported-type).",
    429: isGuarded && "Too many searches at once (busy), or too many wrong tokens (throttled).",
    500: "A fault in granch (internal).",
    503: "The store cannot serve the request, or the graph is loading (unavailable).",
  };
}

function operation(route: Route): object {
  const { name, summary, note, needs, params, query, body, response, mediaType } = route;
  const rights = needs === "nothing" ? "Needs no token." : `Needs the ${needs} token, where tokens are set.`;
  const refused = Object.entries(refusals(route)).flatMap(([status, description]) =>
    description ? [[status, { $ref: "#/components/responses/Refusal", description }]] : [],
  );
  return {
    operationId: name,
    summary,
    description: note === undefined ? rights : `${note} ${rights}`,
    security: needs === "nothing" ? [] : [{ token: [] }, {}],
    parameters: [
      ...parameters("path", params),
      ...parameters("query", query),
      ...parameters("header", isWrite(route) ? writeHeaders : undefined),
    ],
    requestBody: body && { required: true, content: content(body) },
    responses: {
      200: { description: "Done.", content: content(response, mediaType) },
      ...Object.fromEntries(refused),
    },
  };
}

function openApiDocument(routes: readonly Route[]): object {
  const paths: Record<string, object> = {};
  for (const one of routes)
    paths[one.path] = { ...paths[one.path], [one.method.toLowerCase()]: operation(one) };
  return {
    openapi: "3.1.0",
    info: { title: "granch", version, description },
    paths,
    components: {
      securitySchemes: { token: { type: "http", scheme: "bearer" } },
      responses: { Refusal: { description: "The request was refused.", content: content(refusal) } },
    },
  };
}

/** `routes`, and the one that describes them all. */
export function withOpenApi(routes: readonly Route[]): Route[] {
  const all: Route[] = [
    ...routes,
    route({
      method: "GET",
      path: "/openapi.json",
      name: "getOpenApi",
      summary: "This description",
      needs: "read",
      response: z.object({ openapi: z.string() }),
      handle: async () => openApiDocument(all),
    }),
  ];
  return all;
}
