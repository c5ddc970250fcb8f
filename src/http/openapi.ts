import { createRequire } from "node:module";
import { z } from "zod";
import { refusal } from "./responses.js";
import { isPlainText, type Route, route } from "./route.js";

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

function content(schema: z.ZodType): object {
  const type = isPlainText(schema) ? "text/plain" : "application/json";
  return { [type]: { schema: jsonSchema(schema) } };
}

function parameters(place: "path" | "query", fields: z.ZodObject | undefined): object[] {
  return Object.entries<z.ZodType>(fields?.shape ?? {}).map(([name, field]) => {
    const { description, ...schema } = jsonSchema(field);
    return { name, in: place, required: place === "path", description, schema };
  });
}

function operation({ name, summary, needs, params, query, body, response }: Route): object {
  return {
    operationId: name,
    summary,
    description: needs === "nothing" ? "Needs no token." : `Needs the ${needs} token, where tokens are set.`,
    security: needs === "nothing" ? [] : [{ token: [] }, {}],
    parameters: [...parameters("path", params), ...parameters("query", query)],
    requestBody: body && { required: true, content: content(body) },
    responses: {
      200: { description: "Done.", content: content(response) },
      "4XX": { $ref: "#/components/responses/Refusal" },
      "5XX": { $ref: "#/components/responses/Refusal" },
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
