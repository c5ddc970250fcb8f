import { z } from "zod";
import { type GraphEvent, idProblem, weightProblem } from "./events.js";

function refuse<T>(problemOf: (value: T) => string | undefined) {
  return (value: T, context: z.RefinementCtx): void => {
    const message = problemOf(value);
    if (message !== undefined) context.addIssue({ code: "custom", message });
  };
}

export const idSchema = z.string().superRefine(refuse(idProblem));
const weight = z.number().superRefine(refuse(weightProblem));
const pair = { source: idSchema, target: idSchema };

/** The one definition of an event as outsiders write it: over HTTP, on a topic or in a file. */
export const eventSchema: z.ZodType<GraphEvent> = z.discriminatedUnion("op", [
  z.strictObject({ op: z.literal("upsert"), ...pair, weight: weight.optional() }),
  z.strictObject({ op: z.literal("delete"), ...pair, weight: z.number().optional() }),
  z.strictObject({ op: z.enum(["block", "unblock", "dismiss", "undismiss"]), ...pair }),
  z.strictObject({
    op: z.enum(["opt-out", "opt-in"]),
    node: idSchema,
    scope: z.enum(["suggestions", "mutuals"]).optional(),
  }),
  z.strictObject({ op: z.enum(["add-node", "erase"]), node: idSchema }),
]);
