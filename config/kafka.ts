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
  "opt-out",
  "opt-in",
  "add-node",
  "erase",
  "ignore",
] as const;

/** Columns of a row. A dot descends into a nested object. */
const fields = z.strictObject({
  /** Default `source`. For opt-outs and people, the one person that the row names. */
  source: text.default("source"),
  /** Default `target`. */
  target: text.default("target"),
  /** Without it every edge weighs 1. */
  weight: text.optional(),
  /** A column that says what to do: one of our operations, or a key of `ops`. */
  op: text.optional(),
  /** A soft-delete column: a flag, or a time that is null while the row holds. */
  deleted: text.optional(),
  /** For opt-outs, a column with `suggestions` or `mutuals`. Without it they cover both. */
  scope: text.optional(),
});

export const kafkaSourceSchema = z
  .strictObject({
    type: z.literal("kafka"),
    /** Default `kafka`. Offsets are stored under it, so a new name reads the topics again. */
    name: text.default("kafka"),
    brokers: oneOrMore(z.string().regex(/^[^\s/]+:\d{1,5}$/, "must be host:port, such as localhost:9092")),
    topics: oneOrMore(z.string().regex(/^[\w.-]{1,249}$/, "must be a topic's name, not a pattern")),
    /** The shape of a message, whether it is JSON or Avro. Default `event`. */
    format: z.enum(["event", "rows", "debezium", "neo4j"]).default("event"),
    /** Default `granch-<name>`. */
    groupId: text.optional(),
    /** Where the first run starts. Default `earliest`. */
    start: z.enum(["earliest", "latest"]).default("earliest"),
    /** What to do when unread messages are gone from a topic. Both report it. Default `stop`. */
    onLoss: z.enum(["stop", "continue"]).default("stop"),
    /** What a row or relationship stands for while it exists. Default `friendship`. */
    meaning: z.enum(["friendship", "block", "dismissal", "opt-out", "person"]).default("friendship"),
    fields: fields.prefault({}),
    /** Values of the column `fields.op`, and what each means. */
    ops: z.record(z.string(), z.enum(ROW_OPERATIONS)).default({}),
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
    if (source.format !== "neo4j" && source.relationship !== undefined) {
      refuse("relationship", "applies only to the format neo4j: set format, or remove it");
    }
    if (source.format === "neo4j" && (source.meaning === "person" || source.meaning === "opt-out")) {
      refuse("meaning", "must be friendship, block or dismissal, since a relationship joins two people");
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
