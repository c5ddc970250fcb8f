/** The setting `types`: what each type of an application's events means. A path may descend with dots, or be `header:NAME`. */
import { z } from "zod";
import { attributeColumns, text } from "../tables/settings.js";

const PAIR = ["source", "target"];
const MEMBER = ["node", "group"];

/** By operation, the keys that it needs and those that it may have. */
const KEYS = {
  upsert: [PAIR, ["weight"]],
  delete: [PAIR, []],
  block: [PAIR, []],
  unblock: [PAIR, []],
  dismiss: [PAIR, ["until"]],
  undismiss: [PAIR, []],
  request: [PAIR, []],
  unrequest: [PAIR, []],
  join: [MEMBER, ["weight", "private", "owner", "groupPrefix"]],
  leave: [MEMBER, ["groupPrefix"]],
  "opt-out": [["node"], ["scope"]],
  "opt-in": [["node"], ["scope"]],
  set: [["node", "attributes"], []],
  "add-node": [["node"], []],
  suspend: [["node"], []],
  unsuspend: [["node"], []],
  rename: [["node", "to"], []],
  erase: [["node"], []],
  ignore: [[], []],
} satisfies Record<string, [needed: string[], optional: string[]]>;

const operation = z.enum(Object.keys(KEYS) as (keyof typeof KEYS)[]);

export const typeSettings = z
  .strictObject({
    /** One operation, or several that are applied in this order. */
    op: z.preprocess((given) => (typeof given === "string" ? [given] : given), z.array(operation).min(1)),
    source: text.optional(),
    target: text.optional(),
    node: text.optional(),
    to: text.optional(),
    group: text.optional(),
    /** Put before the group's name. Default: the source's `groupPrefix`. */
    groupPrefix: z.string().max(64).optional(),
    owner: text.optional(),
    weight: text.optional(),
    /** When a dismissal ends. */
    until: text.optional(),
    /** `suggestions`, `mutuals`, or the path of one of these. */
    scope: text.optional(),
    /** `true`, or the path of a flag. */
    private: z.union([z.boolean(), text]).optional(),
    attributes: attributeColumns.optional(),
  })
  .superRefine(({ op, ...given }, context) => {
    const refuse = (key: string, message: string): void =>
      context.addIssue({ code: "custom", path: [key], message });
    for (const key of new Set(op.flatMap((one) => KEYS[one][0]))) {
      if (!(key in given)) refuse(key, `is missing: ${op.join(" and ")} needs the path of this value`);
    }
    const used: string[] = op.flatMap((one) => KEYS[one].flat());
    for (const key of Object.keys(given)) {
      if (!used.includes(key)) refuse(key, `has no use with ${op.join(" and ")}: remove it`);
    }
    if (given.source !== undefined && given.source === given.target)
      refuse("target", "is the same path as source: name two");
  });

export type TypeSettings = z.output<typeof typeSettings>;
