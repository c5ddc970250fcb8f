import { z } from "zod";
import { timeProblem } from "../common/time.js";
import {
  attributeNameProblem,
  attributeValueProblem,
  MAX_ATTRIBUTES,
  MAX_NAME_LENGTH,
  MAX_VALUE_LENGTH,
} from "./attributes.js";
import {
  type GraphEvent,
  idProblem,
  MAX_ID_LENGTH,
  MAX_WEIGHT,
  MIN_WEIGHT,
  weightProblem,
} from "./events.js";

function refuse<T>(problemOf: (value: T) => string | undefined) {
  return (value: T, context: z.RefinementCtx): void => {
    const message = problemOf(value);
    if (message !== undefined) context.addIssue({ code: "custom", message });
  };
}

export const idSchema = z
  .string()
  .superRefine(refuse(idProblem))
  .meta({ minLength: 1, maxLength: MAX_ID_LENGTH });
const weight = z
  .number()
  .superRefine(refuse(weightProblem))
  .meta({ minimum: MIN_WEIGHT, maximum: MAX_WEIGHT });
const pair = { source: idSchema, target: idSchema };
export const isoTimeSchema = z
  .string()
  .superRefine(refuse<string>(timeProblem))
  .meta({ format: "date-time" });
const time = z.union([isoTimeSchema, z.number()], "must be an ISO time or a Unix time").optional();

/** Names are checked on the input itself, because a record's schema drops `__proto__` without a word. */
function attributeNamesProblem(given: unknown): string | undefined {
  const names = typeof given === "object" && given !== null ? Object.keys(given) : [];
  if (names.length > MAX_ATTRIBUTES) return `has more than ${MAX_ATTRIBUTES} attributes`;
  const bad = names.find(attributeNameProblem);
  if (bad === undefined) return undefined;
  return `has the name ${JSON.stringify(bad.slice(0, 80))}, which ${attributeNameProblem(bad)}`;
}

const attributes = z.preprocess(
  (given, context) => {
    refuse(attributeNamesProblem)(given, context);
    return given;
  },
  z
    .record(
      z.string(),
      z.string().meta({ maxLength: MAX_VALUE_LENGTH }).nullable().superRefine(refuse(attributeValueProblem)),
    )
    .meta({
      maxProperties: MAX_ATTRIBUTES,
      propertyNames: { pattern: `^[^:]{1,${MAX_NAME_LENGTH}}$`, not: { const: "__proto__" } },
    }),
);

/** The one definition of an event as outsiders write it: over HTTP, on a topic or in a file. */
export const eventSchema: z.ZodType<GraphEvent> = z.discriminatedUnion("op", [
  z.strictObject({ op: z.literal("upsert"), ...pair, weight: weight.optional(), time }),
  z.strictObject({ op: z.literal("delete"), ...pair, weight: z.number().optional(), time }),
  z.strictObject({ op: z.enum(["block", "unblock", "undismiss", "request", "unrequest"]), ...pair }),
  z.strictObject({ op: z.literal("dismiss"), ...pair, until: isoTimeSchema.optional() }),
  z.strictObject({
    op: z.enum(["opt-out", "opt-in"]),
    node: idSchema,
    scope: z.enum(["suggestions", "mutuals"]).optional(),
  }),
  z.strictObject({ op: z.enum(["add-node", "erase", "suspend", "unsuspend"]), node: idSchema }),
  z.strictObject({
    op: z.literal("join"),
    node: idSchema,
    group: idSchema,
    weight: weight.optional(),
    private: z.boolean().optional(),
    owner: idSchema.optional(),
  }),
  z.strictObject({ op: z.literal("rename"), node: idSchema, to: idSchema }),
  z.strictObject({ op: z.literal("leave"), node: idSchema, group: idSchema }),
  z.strictObject({ op: z.literal("set"), node: idSchema, attributes }),
]);
