import { z } from "zod";

/** A label, relationship type or property name. Any text will do: it is escaped. */
const token = z
  .string()
  .min(1)
  .refine((name) => !name.includes("\0"), "Neo4j allows no null character in a name");

/** One relationship type or several. It stays as it was written, because cursors hold a digest of the mapping. */
const types = z.union(
  [token, z.array(token).min(1).max(32)],
  "must be a relationship type, or a list of them",
);

export const listOf = (given: string | readonly string[] = []): string[] => [given].flat();

const DAY_SECONDS = 86_400;

const group = z.strictObject({
  /** The types of the relationships from a person to a group. */
  relationship: types,
  label: token,
  /** The property that names a group. Default `id`. */
  idProperty: token.default("id"),
  /** Begins the name of each group, so that school 5 and company 5 stay apart. */
  prefix: z.string().max(64).default(""),
  weightProperty: token.optional(),
  /** Whether no reason may name these groups. Default false. */
  private: z.boolean().default(false),
  /** A property of a group that makes it private while it is set. */
  privateProperty: token.optional(),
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
  /** The types of friendships or follows. Without this or `query`, no edges are read. */
  relationship: types.optional(),
  /** A property of those relationships that says what each one means. */
  statusProperty: token.optional(),
  /** The values of `statusProperty`, and what each means. */
  ops: z.record(z.string(), z.enum(["upsert", "request", "dismiss", "block", "ignore"])).optional(),
  /** The relationship's weight. Default: every edge weighs 1. */
  weightProperty: token.optional(),
  /** The relationship's property that tells when it began. */
  timeProperty: token.optional(),
  /** Instead of `relationship`: Cypher that returns `source`, `target` and optionally `weight` and `time`. */
  query: z.string().min(1).optional(),
  /** The types of pending requests, from the sender. */
  requests: types.optional(),
  /** The types of blocks, from the person who blocks. */
  blocks: types.optional(),
  /** The types of dismissals, from the person who does not want to see the other. */
  dismissals: types.optional(),
  /** A property of people that suspends them while it is set: true, or any time. */
  suspendedProperty: token.optional(),
  /** A property of people that opts them out while it is set. */
  optOutProperty: token.optional(),
  groups: z.array(group).min(1).max(32).optional(),
  /** The properties of people that are their attributes. */
  attributes: z.array(attribute).min(1).max(64).optional(),
});

/** The relationship types that join two people, by the setting that names them. */
export function typesByRole(given: z.output<typeof mapping>): [role: string, types: string[]][] {
  return (["relationship", "requests", "blocks", "dismissals"] as const).map((role) => [
    role,
    listOf(given[role]),
  ]);
}

const follow = z.strictObject({
  /** A property of relationships, people and groups, with the time of its last change: a Unix time or a zoned datetime. */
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
  /** Leave a relationship alone if only its bounds and its score have moved. Default false. */
  skipBoundsOnly: z.boolean().default(false),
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
    const { relationship, groups = [], attributes, suspendedProperty, optOutProperty } = mapping;
    const roles = typesByRole(mapping);
    const read = roles.flatMap(([, named]) => named);
    const isMapped =
      read.length > 0 || Boolean(mapping.groups || attributes || suspendedProperty || optOutProperty);
    if (!(isMapped || mapping.query || follow.eventsQuery || writeBack)) {
      refuse("mapping.relationship", "is missing: name the type of friendships, or set mapping.query");
    }
    if (!isMapped) {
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
    if (mapping.statusProperty && !relationship) {
      refuse("mapping.statusProperty", "needs mapping.relationship; a mapping.query filters with WHERE");
    }
    if (mapping.statusProperty && Object.keys(mapping.ops ?? {}).length === 0) {
      refuse(
        "mapping.ops",
        "is missing: say what each status means, as in { ACCEPTED: upsert, PENDING: request }",
      );
    }
    if (mapping.ops && !mapping.statusProperty) {
      refuse("mapping.ops", "needs mapping.statusProperty, the property that holds these values");
    }
    roles.forEach(([role, named], index) => {
      const [other] =
        roles.slice(0, index).find(([, earlier]) => earlier.some((type) => named.includes(type))) ?? [];
      if (other)
        refuse(`mapping.${role}`, `has a type of mapping.${other}. To tell them apart, use statusProperty`);
    });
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
    if (writeBack && read.includes(writeBack.relationship)) {
      refuse("writeBack.relationship", "is a type that the mapping reads: choose another, such as SUGGESTED");
    }
  });

export type Neo4jSource = z.output<typeof neo4jSourceSchema>;
