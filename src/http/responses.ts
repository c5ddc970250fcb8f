/** The shapes of the answers, for `/openapi.json`. `satisfies` holds each to the type that is sent. */
import { z } from "zod";
import type { NeighborList } from "../proximity/types.js";
import type { Freshness, Service, Status, StoredDeadLetter, SuggestionList } from "../service/service.js";
import { type ErrorCode, STATUS_OF } from "./errors.js";

type Answer<Method extends "pair" | "apSet"> = z.ZodType<Awaited<ReturnType<Service[Method]>>>;

const count = (meaning: string) => z.int().min(0).describe(meaning);

const bounds = z.object({
  lower: z.number().describe("The exact time is at least this."),
  upper: z.number().describe("The exact time is at most this."),
});

const freshness = {
  version: count("The version that the list was computed at."),
  stale: z.boolean().describe("False only if the list is proven to hold after every acknowledged write."),
  validThrough: count("The newest version that the list is proven to hold for."),
};

export const refusal = z.object({
  error: z.enum(Object.keys(STATUS_OF) as ErrorCode[]),
  message: z.string().describe("The cause and the way out. Its wording may change."),
});

export const stored = z.object({ version: count("The position of the write in the log.") });
export const done = z.object({ ok: z.literal(true) });

export const neighborList = z.object({
  node: z.string(),
  certified: z.boolean().describe("Nobody left out has more than (1 + ε) times the gain of a listed node."),
  epsilon: z.number().nullable().describe("The ε that is proven, if any."),
  neighbors: z.array(z.object({ id: z.string(), ...bounds.shape })).describe("Nearest first."),
  ...freshness,
}) satisfies z.ZodType<NeighborList & Freshness>;

export const suggestionList = z.object({
  node: z.string(),
  suggestions: z.array(
    z.object({
      id: z.string(),
      score: z.number().describe("Larger is better. The bounds are on the commute time."),
      ...bounds.shape,
      reason: z.object({
        mutualCount: count("The number of mutual friends."),
        mutualFriends: z.array(z.string()).describe("Up to three who may be named."),
      }),
    }),
  ),
  empty: z.enum(["no-friends", "nobody-in-reach"]).optional().describe("Why the search found nobody."),
  fallback: z.literal("popular").optional().describe("Set when the list is the configured fallback."),
  ...freshness,
}) satisfies z.ZodType<SuggestionList>;

export const suggestionBatch = z.object({
  results: z
    .array(z.union([suggestionList, z.object({ node: z.string(), ...refusal.shape })]))
    .describe("One for each node, in the order asked."),
});

export const pairBounds = z.object({
  source: z.string(),
  target: z.string(),
  commute: bounds,
  hitting: bounds.describe("From the source to the target."),
  reverseHitting: bounds.describe("From the target to the source."),
  version: count("The version that the bounds hold for."),
}) satisfies Answer<"pair">;

export const apSetSummary = z.object({
  node: z.string(),
  size: count("How many nodes the search tracked."),
  outside: z.number().describe("A lower bound on the time to every eligible node that is not listed."),
  threshold: z.number().describe("The largest mass per unit of degree left on the boundary."),
  room: z.number().describe("The drift that the certificate outlasts."),
  ...freshness,
}) satisfies Answer<"apSet">;

export const status = z.object({
  version: count("The last acknowledged write."),
  nodes: count("People in the graph."),
  edges: count("Friendships in the graph."),
  pending: count("Lists that wait to be recomputed."),
  settled: z.boolean().describe("Every acknowledged event is applied, and every list is certified."),
  planned: count("The version up to which affected lists have been marked."),
  oldestPendingMs: z.number().describe("How long the oldest pending list has waited."),
  lists: count("Stored lists."),
  uncertified: count("Stored lists that their search could not certify."),
  recomputed: count("Lists computed by all processes, ever."),
  deadLetters: count("Messages that could not become events."),
  store: z.object({ kind: z.enum(["redis", "embedded"]), bytes: z.number() }),
  settings: z.object({
    k: z.int(),
    horizon: z.int(),
    epsilon: z.number(),
    measure: z.enum(["commute", "hitting"]),
    ranker: z.boolean(),
  }),
  sources: z.array(
    z.object({
      name: z.string(),
      kind: z.string(),
      state: z.enum(["starting", "running", "retrying", "failed", "paused", "done"]),
      detail: z.string().optional(),
      lag: count("Messages or rows known to be waiting.").optional(),
      events: count("Events stored from this source, ever."),
    }),
  ),
  processes: z.array(
    z.object({
      id: z.string(),
      role: z.enum(["server", "worker"]),
      planner: z.boolean(),
      threads: z.int(),
      version: z.int(),
      memoryBytes: z.number(),
    }),
  ),
}) satisfies z.ZodType<Status>;

export const deadLetters = z.object({
  deadLetters: z.array(
    z.object({
      id: z.string(),
      source: z.string(),
      time: z.number().describe("Unix milliseconds."),
      place: z.record(z.string(), z.union([z.string(), z.number()])),
      cause: z.string(),
      payload: z.string(),
      encoding: z.enum(["utf8", "base64"]),
      key: z.string().optional(),
    }) satisfies z.ZodType<StoredDeadLetter>,
  ),
});
