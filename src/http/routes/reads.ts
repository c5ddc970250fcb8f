import { setImmediate as yieldToOthers } from "node:timers/promises";
import { z } from "zod";
import type { Config } from "../../../config/schema.js";
import { MAX_ATTRIBUTES, MAX_NAME_LENGTH, type Where } from "../../network/attributes.js";
import { idSchema } from "../../network/event-schema.js";
import { type Service, ServiceError } from "../../service/service.js";
import { checked } from "../input.js";
import * as responses from "../responses/reads.js";
import { listOf, queryFlag, queryList, queryNumber, type Route, route, wholeNumber } from "../route.js";
import { streamOf } from "../stream.js";

const MAX_EXCLUDED = 1000;
/** A batch asks for this many lists, and then lets other requests in. */
const READS_AT_ONCE = 16;
const K = "The length of the list. Default: the configured k.";
const FRESH = "Reflect every acknowledged write, computing the list now if need be.";
const MAX_STALE = "Compute the list now if the cached one has been stale for longer.";
const WHERE = "List only people who have all of these attribute values, each as name:value.";

const UNKNOWN = "With `empty`, a person whom granch has not heard of gets an empty list, and no 404.";
const MIN_MUTUALS = "List only people with at least this many mutual friends.";
const AT_LEAST = "List only people whose attribute is at least this number or ISO date, each as name:value.";
const AT_MOST = "Likewise, at most.";
const MOST_MUTUALS = 1_000_000;

const unknown = z.enum(["empty", "error"]).optional().describe(UNKNOWN);
const node = z.object({ id: idSchema });
const excluded = listOf(idSchema, MAX_EXCLUDED, "fixed");
const exclusions = z.object({ exclude: excluded });
const filters = listOf(
  z.string().regex(new RegExp(`^[^:]{1,${MAX_NAME_LENGTH}}:`), "must be name:value, such as country:5"),
  MAX_ATTRIBUTES,
  "fixed",
);

/** A name holds no colon, so the value is all that follows the first. */
const parseWhere = (texts: readonly string[] | undefined): Where | undefined =>
  texts?.map((text) => [text.slice(0, text.indexOf(":")), text.slice(text.indexOf(":") + 1)]);

type Filters = { readonly [Name in "where" | "atLeast" | "atMost"]?: readonly string[] };

const withFilters = <T extends Filters>(given: T) => ({
  ...given,
  where: parseWhere(given.where),
  atLeast: parseWhere(given.atLeast),
  atMost: parseWhere(given.atMost),
});

/** Many clients escape the commas of a list, so `a%2Cb` is one id if the graph has it, and else two. */
async function splitUnknown(service: Service, values: string[]): Promise<string[]> {
  const { graph } = await service.network();
  return values.flatMap((value) => (graph.indexOf(value) >= 0 ? value : value.split(",")));
}

async function excludedIds(service: Service, values: string[]): Promise<string[]> {
  const ids = values.some((value) => value.includes(",")) ? await splitUnknown(service, values) : values;
  return checked(exclusions, { exclude: ids.filter((id) => id !== "") }).exclude;
}

export function readRoutes(service: Service, config: Config): Route[] {
  const options = z.object({
    k: queryNumber(config.maxK).optional().describe(K),
    fresh: queryFlag.optional().describe(FRESH),
    maxStaleMs: queryNumber(Number.MAX_SAFE_INTEGER, 0).optional().describe(MAX_STALE),
    where: queryList(filters).optional().describe(WHERE),
    unknown,
  });
  const limits = {
    minMutuals: queryNumber(MOST_MUTUALS, 0).optional().describe(MIN_MUTUALS),
    atLeast: queryList(filters).optional().describe(AT_LEAST),
    atMost: queryList(filters).optional().describe(AT_MOST),
  };

  return [
    route({
      method: "GET",
      path: "/v1/nodes/{id}/suggestions",
      name: "getSuggestions",
      summary: "Friend suggestions for a person, each with its reason",
      needs: "read",
      timed: true,
      params: node,
      query: options.extend({
        ...limits,
        exclude: queryList(z.array(z.string()))
          .optional()
          .describe("Ids to leave out: repeated, or separated by commas."),
        cursor: z
          .string()
          .min(1, "is empty. Leave it out for the first page")
          .optional()
          .describe("The `next` of the page before."),
      }),
      note: "A cursor must be one that this route gave for this person. A limit must be a number or an ISO date.",
      commaSeparated: "exclude",
      response: responses.suggestionList,
      handle({ id }, query, _body, { isAbandoned, step }) {
        const { exclude } = query;
        const read = (exclude?: string[]): Promise<string> =>
          service.suggestionsJson(id, { ...withFilters(query), exclude, isAbandoned, step });
        return exclude === undefined ? read() : excludedIds(service, exclude).then(read);
      },
    }),
    route({
      method: "GET",
      path: "/v1/suggestions",
      name: "streamSuggestions",
      summary: "Everyone's suggestions, one person a line",
      note: "If the stream fails midway, the connection is cut before the body's end.",
      needs: "read",
      query: options.pick({ k: true, where: true }).extend(limits),
      mediaType: "application/x-ndjson",
      response: responses.suggestionLine,
      handle: (_params, query, _body, { isAbandoned }) =>
        streamOf(service.allSuggestions({ ...withFilters(query), isAbandoned })),
    }),
    route({
      method: "POST",
      path: "/v1/suggestions",
      name: "getManySuggestions",
      summary: "Suggestions for many people; an unknown one does not fail the rest",
      needs: "read",
      body: z.strictObject({
        nodes: listOf(idSchema, config.maxBatchNodes, "maxBatchNodes"),
        k: wholeNumber(config.maxK).optional().describe(K),
        fresh: z.boolean().optional().describe(FRESH),
        maxStaleMs: wholeNumber(Number.MAX_SAFE_INTEGER, 0).optional().describe(MAX_STALE),
        where: filters.optional().describe(WHERE),
        minMutuals: wholeNumber(MOST_MUTUALS, 0).optional().describe(MIN_MUTUALS),
        atLeast: filters.optional().describe(AT_LEAST),
        atMost: filters.optional().describe(AT_MOST),
        unknown,
        exclude: excluded.optional().describe("Ids to leave out of every list."),
      }),
      response: responses.suggestionBatch,
      async handle(_params, _query, { nodes, ...given }, { isAbandoned }) {
        const wanted = { ...withFilters(given), inBatch: true, isAbandoned };
        const read = (node: string): Promise<string> =>
          service.suggestionsJson(node, wanted).catch((error) => {
            if (!(error instanceof ServiceError) || error.code !== "not-found") throw error;
            return JSON.stringify({ node, error: error.code, message: error.message });
          });
        const results: string[] = [];
        for (let at = 0; at < nodes.length && !isAbandoned?.(); at += READS_AT_ONCE) {
          results.push(...(await Promise.all(nodes.slice(at, at + READS_AT_ONCE).map(read))));
          await yieldToOthers();
        }
        return `{"results":[${results.join()}]}`;
      },
    }),
    route({
      method: "GET",
      path: "/v1/nodes/{id}/neighbors",
      name: "getNeighbors",
      summary: "The certified nearest non-friends of a node, with their bounds",
      needs: "read",
      timed: true,
      params: node,
      query: options,
      response: responses.neighborList,
      handle: ({ id }, query, _body, { isAbandoned, step }) =>
        service.neighbors(id, { ...query, isAbandoned, step, where: parseWhere(query.where) }),
    }),
    route({
      method: "GET",
      path: "/v1/nodes/{id}/ap-set",
      name: "getApSet",
      summary: "A summary of the search behind a node's lists",
      needs: "read",
      params: node,
      response: responses.apSetSummary,
      handle: ({ id }) => service.apSet(id),
    }),
    route({
      method: "GET",
      path: "/v1/pairs/{source}/{target}",
      name: "getPair",
      summary: "Bounds on the commute time and both hitting times of a pair",
      needs: "read",
      params: z.object({ source: idSchema, target: idSchema }),
      response: responses.pairBounds,
      handle: async ({ source, target }) => ({ source, target, ...(await service.pair(source, target)) }),
    }),
  ];
}
