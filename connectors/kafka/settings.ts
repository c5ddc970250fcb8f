import { z } from "zod";
import { momentOf } from "../../src/common/time.js";
import { checkTableSettings, oneOrMore, tableFields, tableSettings, text } from "../tables/settings.js";
import { typeSettings } from "./type-settings.js";

const topicName = z.string().regex(/^[\w.-]{1,249}$/, "must be a topic's name, not a pattern");

const writeBack = z.preprocess(
  (given) => (typeof given === "string" ? { topic: given } : given),
  z.strictObject({
    topic: topicName,
    /** Default `suggestions`. */
    list: z.enum(["suggestions", "neighbors"]).default("suggestions"),
    /** For a topic that granch creates. Default: the brokers' own. */
    partitions: z.int().min(1).max(10_000).optional(),
    /** For a topic that granch creates: how long a replaced list may stay before compaction is due. Default 24. */
    compactionLagHours: z
      .number()
      .min(0.001)
      .max(24 * 366)
      .default(24),
  }),
);

const fields = tableFields.extend({
  /** For the format `typed`: the path of an event's type. Default `type`. */
  type: text.optional(),
  /** The path of a number that orders events, instead of their time. */
  sequence: text.optional(),
});

const start = z.preprocess(
  (given) => momentOf(given instanceof Date ? given.getTime() : given)?.at ?? given,
  z.union(
    [z.enum(["earliest", "latest"]), z.number().min(1e11).transform(Math.floor)],
    'must be earliest, latest, or a time such as "2026-03-01T12:00:00Z"',
  ),
);

/** The keys of `fields` that a format has a use for, unless it reads rows. */
const FIELDS_OF = { event: ["time", "sequence"], typed: ["type", "time", "sequence"] };

export const readsRows = ({ format }: { format: string }): boolean =>
  format !== "event" && format !== "typed";

export const kafkaSourceSchema = z
  .strictObject({
    type: z.literal("kafka"),
    /** Default `kafka`. Offsets are stored under it, so a new name reads the topics again. */
    name: text.default("kafka"),
    brokers: oneOrMore(z.string().regex(/^[^\s/]+:\d{1,5}$/, "must be host:port, such as localhost:9092")),
    /** A source that only writes back needs none. */
    topics: oneOrMore(topicName).default([]),
    /** The shape of a message, whether it is JSON or Avro. Default `event`. */
    format: z.enum(["event", "typed", "rows", "debezium", "neo4j"]).default("event"),
    /** Default `granch-<name>`. */
    groupId: text.optional(),
    /** Where the first run starts; a time becomes Unix milliseconds. Default `earliest`. */
    start: start.default("earliest"),
    /** What to do when unread messages are gone from a topic. Both report it. Default `stop`. */
    onLoss: z.enum(["stop", "continue"]).default("stop"),
    ...tableSettings,
    fields: fields.prefault({}),
    /** For the format `typed`: what each type of event means. */
    types: z.record(text, typeSettings).optional(),
    /** How long the newest event about a fact is remembered, from when it was read. Default 168, a week. */
    orderWindowHours: z
      .number()
      .min(0.0001)
      .max(24 * 3660)
      .default(168),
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
    if (source.pairNeeds === "both" && (!readsRows(source) || source.rememberRows === false)) {
      refuse(
        "pairNeeds",
        "needs remembered rows: set format to rows, debezium or neo4j, without rememberRows: false",
      );
    }
    if (source.rememberRows && !readsRows(source)) {
      refuse("rememberRows", `has no use with the format ${source.format}: set format, or remove it`);
    }
    if (typeof source.tls === "object" && !source.tls.certFile !== !source.tls.keyFile) {
      refuse("tls", "needs certFile and keyFile together");
    }
    if ((source.format === "typed") !== Object.keys(source.types ?? {}).length > 0) {
      refuse(
        "types",
        source.format === "typed"
          ? "is missing: say what each type of event means"
          : "applies only to the format typed: set format, or remove it",
      );
    }
    const defaults: Record<string, unknown> = fields.parse({});
    const given = Object.entries(source.fields).flatMap(([key, value]) =>
      value === defaults[key] ? [] : `fields.${key}`,
    );
    if (source.meaning !== "friendship") given.push("meaning");
    const { format } = source;
    const isUseless = (setting: string): boolean =>
      format === "event" || format === "typed"
        ? !FIELDS_OF[format].includes(setting.slice("fields.".length))
        : setting === "fields.type" || setting === "fields.sequence";
    const useless = given.filter(isUseless).join(" or ");
    if (useless === "") return;
    const fix = { event: "set it to rows, debezium, neo4j or typed", typed: "name the paths under types" }[
      format as string
    ];
    refuse(
      "format",
      `is ${format}, which has no use for ${useless}: ${fix ?? "set it to typed, or remove that"}`,
    );
  });

export type KafkaSource = z.output<typeof kafkaSourceSchema>;

/** Whether an event counts only if the source has sent no newer one about the same fact. */
export const ordersEvents = ({ format, fields }: KafkaSource): boolean =>
  format === "typed" || (format === "event" && (fields.time ?? fields.sequence) !== undefined);
