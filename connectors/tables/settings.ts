/** The settings that say what a table's rows mean. Every kind of source that reads rows shares them. */

import { z } from "zod";
import { InputError } from "../../src/common/errors.js";

export const text = z.string().min(1);
/** One value or several, so that `topics: friendships` reads as users write it. */
export const oneOrMore = (item: z.ZodString) =>
  z.preprocess((value) => (typeof value === "string" ? value.split(/\s*,\s*/) : value), z.array(item).min(1));

/** What a row can ask for. `upsert` and `delete` follow the source's `meaning`. */
export const ROW_OPERATIONS = [
  "upsert",
  "delete",
  "block",
  "unblock",
  "dismiss",
  "undismiss",
  "request",
  "unrequest",
  "join",
  "leave",
  "opt-out",
  "opt-in",
  "add-node",
  "erase",
  "ignore",
] as const;

const MEANINGS = [
  "friendship",
  "follow",
  "request",
  "block",
  "dismissal",
  "opt-out",
  "person",
  "membership",
  "attributes",
  "rename",
] as const;

/** A list names attributes after their columns. */
export const attributeColumns = z.preprocess(
  (given) => (Array.isArray(given) ? Object.fromEntries(given.map((name) => [name, name])) : given),
  z.record(z.string().regex(/^[^:]{1,64}$/, "must be up to 64 characters, without a colon"), text),
);

/** Columns of a row. A dot descends into a nested object. */
export const tableFields = z.strictObject({
  /** Default `source`. Where a row names one person, that person. */
  source: text.default("source"),
  /** Default `target`. */
  target: text.default("target"),
  /** For memberships. Default `group`. */
  group: text.default("group"),
  /** The columns that tell one row from another, where the message's key does not. */
  key: oneOrMore(text).optional(),
  /** Without it every edge or membership weighs 1. */
  weight: text.optional(),
  /** When the edge was made. */
  time: text.optional(),
  /** For memberships, a flag that makes the group private. */
  private: text.optional(),
  /** For people and attributes: the column of each attribute. */
  attributes: attributeColumns.optional(),
  /** A column that says what to do: one of our operations, or a key of `ops`. */
  op: text.optional(),
  /** A soft-delete column: a flag, or a time that is null while the row holds. */
  deleted: text.optional(),
  /** For opt-outs, a column with `suggestions` or `mutuals`. Without it they cover both. */
  scope: text.optional(),
});

const binaryForm = z.enum(["uuid", "uuid-swapped", "number", "hex"]);
export type BinaryForm = z.output<typeof binaryForm>;

/** Spread these into a source's schema, and call `checkTableSettings` from its refinement. */
export const tableSettings = {
  /** What a row stands for while it exists. Default `friendship`. */
  meaning: z.enum(MEANINGS).default("friendship"),
  fields: tableFields.prefault({}),
  /** Values of the column `fields.op`, and what each means. */
  ops: z.record(z.string(), z.enum(ROW_OPERATIONS)).default({}),
  /** Whether an edge needs a row in `any` direction, or in `both`. Default `any`. */
  pairNeeds: z.enum(["any", "both"]).default("any"),
  /** For memberships: put before each group's name, so that school 5 and employer 5 differ. */
  groupPrefix: z.string().max(64).default(""),
  /** For memberships: makes every group private. Default `false`. */
  private: z.boolean().default(false),
  /** What ids in bytes hold: one form for the people's ids, or a form for each column. Without it they stay in base64. */
  binaryIds: z
    .union(
      [binaryForm, z.record(text, binaryForm)],
      "must be uuid, uuid-swapped, number or hex, or one of these for each column",
    )
    .optional(),
  /** For people: how long a row must stay gone before its person is erased. Default 5. */
  eraseAfterSeconds: z
    .number()
    .min(0)
    .max(366 * 86_400)
    .default(5),
  /** For people: erasing a larger share of them within an hour waits for a confirmation. 1 never asks. Default 0.1. */
  maxErasedShare: z.number().min(0).max(1).default(0.1),
};

export type TableSettings = z.output<z.ZodObject<typeof tableSettings>>;

/** A table's settings, and what its source knows about the way its rows arrive. */
export interface Mapping extends TableSettings {
  /** Whether to remember each row. Left out, every row that has an identity is remembered. */
  readonly rememberRows?: boolean;
  /** The rows are plain objects from an application. They may lack empty columns, or be events and no table at all. */
  readonly isFlat?: boolean;
  /** What the user can do about a delete that does not say whom it is about. */
  readonly unclearDeleteFix: string;
}

/** Calls `refuse` for each setting that contradicts another. */
export function checkTableSettings(
  { meaning, fields, ops }: TableSettings,
  refuse: (key: string, message: string) => void,
): void {
  const hasAttributes = Object.keys(fields.attributes ?? {}).length > 0;
  if (meaning === "attributes" && !hasAttributes) {
    refuse("fields", "needs attributes with this meaning: list their columns, such as [country]");
  }
  if (hasAttributes && meaning !== "attributes" && meaning !== "person") {
    refuse("fields", "has attributes, which belong to one person: set meaning to person or attributes");
  }
  if (meaning === "rename" && (fields.op ?? fields.deleted) !== undefined) {
    refuse("fields", "has op or deleted, but a rename cannot be taken back: remove them");
  }
  if (fields.source === fields.target) {
    refuse("fields", "names one column as both source and target: name two");
  }
  if (Object.keys(ops).length > 0 && fields.op === undefined) {
    refuse("ops", "needs fields.op, the column that holds these values");
  }
}

/** The settings as they apply to this graph: where edges have a direction, a friendship is a follow. */
export function inGraph<T extends TableSettings>(settings: T, directed: boolean): T {
  if (settings.meaning === "follow" && !directed) {
    throw new InputError(
      "meaning is follow, but the graph is undirected. Set directed: true, or set meaning to friendship, with pairNeeds: both for mutual follows only.",
    );
  }
  return directed && settings.meaning === "friendship" ? { ...settings, meaning: "follow" } : settings;
}
