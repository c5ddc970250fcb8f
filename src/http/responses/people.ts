import { z } from "zod";
import { HIDING_RULES } from "../../network/person.js";
import { type Answer, bounds, count, reason, texts } from "./parts.js";

const until = z.string().describe("The ISO time at which it ends.");
const ending = z.array(z.object({ id: z.string(), until }));
const version = count("The version that the answer holds for.");

export const person = z.object({
  id: z.string(),
  friends: texts("In a directed graph, those whom the person follows."),
  followers: texts("Only in a directed graph.").optional(),
  blocks: texts("The blocks that this person made."),
  requests: texts("The requests that this person sent."),
  groups: texts("All of the person's groups."),
  privateGroups: texts("The private ones among them."),
  attributes: z.record(z.string(), z.string()),
  dismissals: texts("Those whom this person dismissed, for good or for a while."),
  snoozes: ending.describe("The dismissals that end."),
  formerFriends: ending,
  optOut: z.array(z.enum(["suggestions", "mutuals"])),
  suspended: z.literal(true).optional().describe("Present while the person is suspended."),
  version,
}) satisfies Answer<"person">;

export const explanation = z.object({
  node: z.string(),
  other: z.string(),
  suggested: z
    .boolean()
    .describe("Whether the other is among the first k suggestions, for the configured k."),
  rule: z.enum(HIDING_RULES).optional().describe("The rule that hides the other, if one does."),
  until: until.optional(),
  rank: count("The place among the suggestions, from 1, if it is within the first 100.").optional(),
  distance: bounds.optional().describe("The commute time, unless a rule hides the other."),
  reason: reason.optional(),
  showings: z.number().optional().describe("Ignored showings that count against the other."),
  message: z.string().describe("All of it in a sentence. Its wording may change."),
  version,
}) satisfies Answer<"why">;
