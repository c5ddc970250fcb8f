import { z } from "zod";

/** A label, relationship type or property name. Any text will do: it is escaped. */
const token = z
  .string()
  .min(1)
  .refine((name) => !name.includes("\0"), "Neo4j allows no null character in a name");

const DAY_SECONDS = 86_400;

const group = z.strictObject({
  /** The type of the relationships from a person to a group. */
  relationship: token,
  label: token,
  /** The property that names a group. Default `id`. */
  idProperty: token.default("id"),
  /** Begins the name of each group, so that school 5 and company 5 stay apart. */
  prefix: z.string().max(64).default(""),
  weightProperty: token.optional(),
  /** Whether no reason may name these groups. Default false. */
  private: z.boolean().default(false),
});

const attribute = token
  .max(64)
  .refine((name) => !name.includes(":") && name !== "__proto__", "cannot name an attribute");

// A cursor holds a digest of this, so a key with a default would send every older source back to a scan.
const mapping = z.strictObject({
  /** The label of people. Default `Person`. */
  label: token.default("Person"),
  /** The property that names a person: a string or an integer. Default `id`. */
  idProperty: token.default("id"),
  /** The type of friendships or follows. Without this or `query`, no edges are read. */
  relationship: token.optional(),
  /** The relationship's weight. Default: every edge weighs 1. */
  weightProperty: token.optional(),
  /** The relationship's property that tells when it began. */
  timeProperty: token.optional(),
  /** Instead of `relationship`: Cypher that returns `source`, `target` and optionally `weight` and `time`. */
  query: z.string().min(1).optional(),
  /** The type of pending requests, from the sender. */
  requests: token.optional(),
  /** The type of blocks, from the person who blocks. */
  blocks: token.optional(),
  groups: z.array(group).min(1).max(32).optional(),
  /** The properties of people that are their attributes. */
  attributes: z.array(attribute).min(1).max(64).optional(),
});

const follow = z.strictObject({
  /** A property of relationships, and of people with attributes, with the time of its last change: a Unix time or a zoned datetime. */
  timestampProperty: token.optional(),
  /** Read `db.cdc.query` instead, which needs Neo4j Enterprise. Default false. */
  cdc: z.boolean().default(false),
  /** Cypher that returns events (`op`, its fields, and `at`) from `$since` on. */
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
  /** A scan that would remove a larger share waits for a confirmation. 1 never asks. Default 0.5. */
  maxRemovedShare: z.number().min(0).max(1).default(0.5),
});

const writeBack = z.strictObject({
  /** Default `suggestions`. */
  list: z.enum(["suggestions", "neighbors"]).default("suggestions"),
  /** The type of the written relationships. Default `SUGGESTED`. */
  relationship: token.default("SUGGESTED"),
  /** Create the people whom Neo4j never had, instead of leaving them out. Default false. */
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
    const { relationship, requests, blocks, groups = [], attributes } = mapping;
    const isMapped = Boolean(relationship || requests || blocks || mapping.groups || attributes);
    if (!(isMapped || mapping.query || follow.eventsQuery || writeBack)) {
      refuse("mapping.relationship", "is missing: name the type of friendships, or set mapping.query");
    }
    if (!isMapped || (mapping.query && !relationship)) {
      const poll = "needs mapping.relationship; a mapping.query is followed with follow.eventsQuery";
      if (follow.timestampProperty) refuse("follow.timestampProperty", poll);
      if (follow.cdc) refuse("follow.cdc", poll);
    }
    for (const column of ["weight", "time"] as const) {
      if (relationship || !mapping[`${column}Property`]) continue;
      refuse(
        `mapping.${column}Property`,
        `needs mapping.relationship; a mapping.query returns \`${column}\``,
      );
    }
    if (requests && requests === relationship) refuse("mapping.requests", "is the type of friendships");
    if (blocks && (blocks === relationship || blocks === requests)) {
      refuse("mapping.blocks", "is the type of friendships or of requests");
    }
    groups.forEach(({ prefix }, index) => {
      if (groups.findIndex((other) => other.prefix === prefix) === index) return;
      refuse(
        `mapping.groups.${index}.prefix`,
        'must differ from the other entries\', as in "school/" and "company/"',
      );
    });
    if (follow.cdc && follow.timestampProperty) {
      refuse("follow.cdc", "replaces follow.timestampProperty: remove one of them");
    }
    if (writeBack && [relationship, requests, blocks].includes(writeBack.relationship)) {
      refuse("writeBack.relationship", "is a type that the mapping reads: choose another, such as SUGGESTED");
    }
  });

export type Neo4jSource = z.output<typeof neo4jSourceSchema>;
