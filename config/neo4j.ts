import { z } from "zod";

/** A label, relationship type or property name. Any text will do: it is escaped. */
const token = z
  .string()
  .min(1)
  .refine((name) => !name.includes("\0"), "Neo4j allows no null character in a name");

const DAY_SECONDS = 86_400;

const mapping = z.strictObject({
  /** The label of people. Default `Person`. */
  label: token.default("Person"),
  /** The property that names a person: a string or an integer. Default `id`. */
  idProperty: token.default("id"),
  /** The type of friendships. Without this or `query`, no edges are read. */
  relationship: token.optional(),
  /** The relationship's weight. Default: every edge weighs 1. */
  weightProperty: token.optional(),
  /** Instead of `relationship`: Cypher that returns `source`, `target` and optionally `weight`. */
  query: z.string().min(1).optional(),
});

const follow = z.strictObject({
  /** A relationship property with the time of its last change: Unix milliseconds or a zoned datetime. */
  timestampProperty: token.optional(),
  /** Read `db.cdc.query` instead, which needs Neo4j Enterprise. Default false. */
  cdc: z.boolean().default(false),
  /** Cypher that returns events (`op`, its fields, and `at`) from `$since` on, in Unix milliseconds. */
  eventsQuery: z
    .string()
    .includes("$since", { error: "must use $since, as in: WHERE e.at >= $since" })
    .optional(),
  /** The pause between two polls. Default 1. */
  pollSeconds: z.number().positive().max(DAY_SECONDS).default(1),
  /** How far each poll looks back, for transactions that commit after their timestamp. Default 30. */
  overlapSeconds: z.number().min(0).max(DAY_SECONDS).default(30),
  /** The pause between two full scans, which find hard deletes. 0 scans at the start only. Default 300. */
  reconcileSeconds: z.number().min(0).default(300),
});

const writeBack = z.strictObject({
  /** Default `suggestions`. */
  list: z.enum(["suggestions", "neighbors"]).default("suggestions"),
  /** The type of the written relationships. Default `SUGGESTED`. */
  relationship: token.default("SUGGESTED"),
  /** Create the people whom Neo4j lacks, instead of leaving them out. Default false. */
  createNodes: z.boolean().default(false),
});

export const neo4jSourceSchema = z
  .strictObject({
    type: z.literal("neo4j"),
    /** Default `neo4j`. */
    name: z.string().min(1).default("neo4j"),
    /** `bolt://` for one server, `neo4j://` for a cluster; `+s` adds TLS. */
    url: z
      .string()
      .regex(
        /^(bolt|neo4j)(\+s|\+ssc)?:\/\/[^@\s]+$/,
        "must look like bolt://host:7687 or neo4j+s://host, with credentials in username and password",
      ),
    /** Default `neo4j`. */
    username: z.string().min(1).default("neo4j"),
    /** Default: no authentication. */
    password: z.string().optional(),
    /** Default `neo4j`. */
    database: z.string().min(1).default("neo4j"),
    mapping: mapping.prefault({}),
    follow: follow.prefault({}),
    writeBack: writeBack.optional(),
  })
  .superRefine(({ mapping, follow, writeBack }, context) => {
    const refuse = (path: string, message: string): void =>
      context.addIssue({ code: "custom", path: path.split("."), message });
    if (mapping.relationship && mapping.query) {
      refuse("mapping.query", "replaces mapping.relationship: remove one of them");
    }
    if (!(mapping.relationship || mapping.query || follow.eventsQuery || writeBack)) {
      refuse("mapping.relationship", "is missing: name the type of friendships, or set mapping.query");
    }
    if (!mapping.relationship) {
      const poll = "needs mapping.relationship; a mapping.query is followed with follow.eventsQuery";
      if (follow.timestampProperty) refuse("follow.timestampProperty", poll);
      if (follow.cdc) refuse("follow.cdc", poll);
      if (mapping.weightProperty) {
        refuse("mapping.weightProperty", "needs mapping.relationship; a mapping.query returns `weight`");
      }
    }
    if (follow.cdc && follow.timestampProperty) {
      refuse("follow.cdc", "replaces follow.timestampProperty: remove one of them");
    }
    if (writeBack && writeBack.relationship === mapping.relationship) {
      refuse("writeBack.relationship", "is the type of friendships: choose another, such as SUGGESTED");
    }
  });

export type Neo4jSource = z.output<typeof neo4jSourceSchema>;
