import { z } from "zod";
import type { NeighborList } from "../../proximity/types.js";
import type { Freshness, SuggestionList } from "../../service/service.js";
import { type Answer, bounds, count, reason, refusal } from "./parts.js";

const freshness = {
  version: count("The version that the list was computed at."),
  stale: z.boolean().describe("False only if the list is proven to hold after every acknowledged write."),
  validThrough: count("The newest version that the list is proven to hold for."),
  staleMs: z.number().describe("For how long the list has been stale; 0 if it is not."),
};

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
      reason,
    }),
  ),
  empty: z
    .enum(["no-friends", "nobody-in-reach", "suspended", "unknown"])
    .optional()
    .describe("Why the search found nobody."),
  fallback: z
    .enum(["popular", "similar"])
    .optional()
    .describe("Set when the list is the configured fallback."),
  ranker: z.string().describe("The name of the ranker that ordered the list."),
  next: z.string().nullable().describe("The cursor of the following page, or null at the end."),
  ...freshness,
}) satisfies z.ZodType<SuggestionList>;

export const suggestionLine = suggestionList.partial().required({ node: true, suggestions: true });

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
