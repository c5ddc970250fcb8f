import { z } from "zod";
import { checkTableSettings, hasDefaultFields, oneOrMore, tableSettings, text } from "../tables/settings.js";

const topicName = z.string().regex(/^[\w.-]{1,249}$/, "must be a topic's name, not a pattern");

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
    ...tableSettings,
    /** Whether to remember each row. By default that follows from the format and the keys. */
    rememberRows: z.boolean().optional(),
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
    checkTableSettings(source, refuse);
    if (source.pairNeeds === "both" && (source.format === "event" || source.rememberRows === false)) {
      refuse(
        "pairNeeds",
        "needs remembered rows: set format to rows, debezium or neo4j, without rememberRows: false",
      );
    }
    if (source.rememberRows && source.format === "event") {
      refuse("rememberRows", "has no use with the format event: set format, or remove it");
    }
    if (typeof source.tls === "object" && !source.tls.certFile !== !source.tls.keyFile) {
      refuse("tls", "needs certFile and keyFile together");
    }
    if (source.format === "event" && (!hasDefaultFields(source) || source.meaning !== "friendship")) {
      refuse("format", "is event, which has no use for fields or meaning: set it to rows, debezium or neo4j");
    }
  });

export type KafkaSource = z.output<typeof kafkaSourceSchema>;
