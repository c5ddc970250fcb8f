import { z } from "zod";
import type { Config } from "../../../config/schema.js";
import { idSchema } from "../../graph/event-schema.js";
import { type Service, ServiceError } from "../../service/service.js";
import { checked } from "../input.js";
import * as responses from "../responses.js";
import { listOf, queryFlag, queryList, queryNumber, type Route, route, wholeNumber } from "../route.js";

const MAX_EXCLUDED = 1000;
const K = "The length of the list. Default: the configured k.";
const FRESH = "Reflect every acknowledged write, computing the list now if need be.";

const node = z.object({ id: idSchema });
const excluded = listOf(idSchema, MAX_EXCLUDED, "fixed");
const exclusions = z.object({ exclude: excluded });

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
  });
  // Any read of a batch may have to compute its list, so a batch leaves half of the slots to others.
  const readsAtOnce = Math.ceil(config.maxFreshReads / 2);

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
        exclude: queryList(z.array(z.string()))
          .optional()
          .describe("Ids to leave out: repeated, or separated by commas."),
      }),
      commaSeparated: "exclude",
      response: responses.suggestionList,
      handle: ({ id }, query) =>
        query.exclude === undefined
          ? service.suggestionsJson(id, query)
          : excludedIds(service, query.exclude).then((exclude) =>
              service.suggestionsJson(id, { ...query, exclude }),
            ),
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
        exclude: excluded.optional().describe("Ids to leave out of every list."),
      }),
      response: responses.suggestionBatch,
      async handle(_params, _query, { nodes, ...wanted }) {
        const read = (node: string): Promise<string> =>
          service.suggestionsJson(node, wanted).catch((error) => {
            if (!(error instanceof ServiceError) || error.code !== "not-found") throw error;
            return JSON.stringify({ node, error: error.code, message: error.message });
          });
        const results: string[] = [];
        for (let at = 0; at < nodes.length; at += readsAtOnce) {
          results.push(...(await Promise.all(nodes.slice(at, at + readsAtOnce).map(read))));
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
      handle: ({ id }, query) => service.neighbors(id, query),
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
    route({
      method: "GET",
      path: "/v1/status",
      name: "getStatus",
      summary: "The graph's size, the work that waits, the sources and the processes",
      needs: "read",
      response: responses.status,
      handle: () => service.status(),
    }),
  ];
}
