import { z } from "zod";

const text = z.string().min(1);
/** One value or several, so that `topics: friendships` reads as users write it. */
const oneOrMore = (item: z.ZodString) =>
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
] as const;

const topicName = z.string().regex(/^[\w.-]{1,249}$/, "must be a topic's name, not a pattern");

/** A list names attributes after their columns. */
const attributeColumns = z.preprocess(
  (given) => (Array.isArray(given) ? Object.fromEntries(given.map((name) => [name, name])) : given),
  z.record(z.string().regex(/^[^:]{1,64}$/, "must be up to 64 characters, without a colon"), text),
);

/** Columns of a row. A dot descends into a nested object. */
const fields = z.strictObject({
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

const writeBack = z.preprocess(
  (given) => (typeof given === "string" ? { topic: given } : given),
  z.strictObject({
    topic: topicName,
    /** Default `suggestions`. */
    list: z.enum(["suggestions", "neighbors"]).default("suggestions"),
  }),
);

export const kafkaSourceSchema = z
  .strictObject({
    type: z.literal("kafka"),
    /** Default `kafka`. Offsets are stored under it, so a new name reads the topics again. */
    name: text.default("kafka"),
    brokers: oneOrMore(z.string().regex(/^[^\s/]+:\d{1,5}$/, "must be host:port, such as localhost:9092")),
    /** A source that only writes back needs none. */
    topics: oneOrMore(topicName).default([]),
    /** The shape of a message, whether it is JSON or Avro. Default `event`. */
    format: z.enum(["event", "rows", "debezium", "neo4j"]).default("event"),
    /** Default `granch-<name>`. */
    groupId: text.optional(),
    /** Where the first run starts. Default `earliest`. */
    start: z.enum(["earliest", "latest"]).default("earliest"),
    /** What to do when unread messages are gone from a topic. Both report it. Default `stop`. */
    onLoss: z.enum(["stop", "continue"]).default("stop"),
    /** What a row or relationship stands for while it exists. Default `friendship`. */
    meaning: z.enum(MEANINGS).default("friendship"),
    fields: fields.prefault({}),
    /** Values of the column `fields.op`, and what each means. */
    ops: z.record(z.string(), z.enum(ROW_OPERATIONS)).default({}),
    /** Whether an edge needs a row in `any` direction, or in `both`. Default `any`. */
    pairNeeds: z.enum(["any", "both"]).default("any"),
    /** Whether to remember each row. By default that follows from the format and the keys. */
    rememberRows: z.boolean().optional(),
    /** For memberships: put before each group's name, so that school 5 and employer 5 differ. */
    groupPrefix: z.string().max(64).default(""),
    /** For memberships: makes every group private. Default `false`. */
    private: z.boolean().default(false),
    /** A topic that gets each person's list whenever it changes. */
    writeBack: writeBack.optional(),
    /** For the format `neo4j`: the label of people. Without it every node counts as one. */
    label: text.optional(),
    /** For the format `neo4j`: the relationship type to follow. */
    relationship: text.optional(),
    /** For the format `neo4j`: the key property that names a node. Default `id`. */
    idProperty: text.default("id"),
    /** A schema registry, for Avro and JSON Schema in the Confluent wire format. */
    registry: z
      .strictObject({
        url: z.url({ protocol: /^https?$/ }),
        username: text.optional(),
        password: text.optional(),
      })
      .optional(),
    /** `true` trusts the usual authorities; the files are PEM. Default `false`. */
    tls: z
      .union([
        z.boolean(),
        z.strictObject({ caFile: text.optional(), certFile: text.optional(), keyFile: text.optional() }),
      ])
      .default(false),
    sasl: z
      .strictObject({
        /** Default `plain`. */
        mechanism: z.enum(["plain", "scram-sha-256", "scram-sha-512"]).default("plain"),
        username: text,
        password: text,
      })
      .optional(),
  })
  .superRefine((source, context) => {
    const refuse = (key: string, message: string): void =>
      context.addIssue({ code: "custom", path: [key], message });
    if (source.format === "neo4j" && source.relationship === undefined) {
      refuse("relationship", "is needed with the format neo4j: name the type to follow, such as FRIEND");
    }
    for (const key of ["relationship", "label"] as const) {
      if (source.format === "neo4j" || source[key] === undefined) continue;
      refuse(key, "applies only to the format neo4j: set format, or remove it");
    }
    if (source.format === "neo4j" && ["person", "opt-out", "attributes"].includes(source.meaning)) {
      refuse("meaning", "names one person, and a relationship joins two nodes: choose another");
    }
    if (source.format === "neo4j" && source.fields.key !== undefined) {
      refuse("fields", "has a key, but a relationship is known by its two ends: remove it");
    }
    if (source.topics.length === 0 && source.writeBack === undefined) {
      refuse("topics", "is missing: name the topics to read, or set writeBack");
    }
    if (source.writeBack && source.topics.includes(source.writeBack.topic)) {
      refuse("writeBack", "names a topic that this source reads: choose another");
    }
    const hasAttributes = Object.keys(source.fields.attributes ?? {}).length > 0;
    if (source.meaning === "attributes" && !hasAttributes) {
      refuse("fields", "needs attributes with this meaning: list their columns, such as [country]");
    }
    if (hasAttributes && source.meaning !== "attributes" && source.meaning !== "person") {
      refuse("fields", "has attributes, which belong to one person: set meaning to person or attributes");
    }
    if (source.pairNeeds === "both" && (source.format === "event" || source.rememberRows === false)) {
      refuse(
        "pairNeeds",
        "needs remembered rows: set format to rows, debezium or neo4j, without rememberRows: false",
      );
    }
    if (source.rememberRows && source.format === "event") {
      refuse("rememberRows", "has no use with the format event: set format, or remove it");
    }
    if (source.fields.source === source.fields.target) {
      refuse("fields", "names one column as both source and target: name two");
    }
    if (typeof source.tls === "object" && !source.tls.certFile !== !source.tls.keyFile) {
      refuse("tls", "needs certFile and keyFile together");
    }
    if (Object.keys(source.ops).length > 0 && source.fields.op === undefined) {
      refuse("ops", "needs fields.op, the column that holds these values");
    }
    const mapsRows = JSON.stringify(source.fields) !== JSON.stringify(fields.parse({}));
    if (source.format === "event" && (mapsRows || source.meaning !== "friendship")) {
      refuse("format", "is event, which has no use for fields or meaning: set it to rows, debezium or neo4j");
    }
  });

export type KafkaSource = z.output<typeof kafkaSourceSchema>;
