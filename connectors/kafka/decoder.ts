import { isUtf8 } from "node:buffer";
import { InputError } from "../../src/common/errors.js";
import { isRowEvent } from "../../src/network/source-rows/events.js";
import type { DeadLetter } from "../connector.js";
import { isSet } from "../tables/cells.js";
import { FieldCheck } from "../tables/field-check.js";
import { remembersRows, tableOf } from "../tables/identity.js";
import { isBlank, UNCLEAR_DELETE, unclearDelete } from "../tables/mapping.js";
import { asRow, isRow, type Row, type SourceEvent } from "../tables/row.js";
import { type Decoded, isUnclear, type TableSource } from "../tables/row-memory.js";
import type { Mapping } from "../tables/settings.js";
import type { Message } from "./fetch.js";
import { debeziumEvents } from "./formats/debezium.js";
import { ownEvents } from "./formats/event.js";
import { type Format, withMapping } from "./formats/format.js";
import { neo4jEvents } from "./formats/neo4j.js";
import { rowEvents } from "./formats/rows.js";
import { tryChangeEvent } from "./json.js";
import { PayloadReader } from "./payload.js";
import { RecentDeletes } from "./recent-deletes.js";
import { Registry, SchemaNeeded } from "./registry.js";
import type { KafkaSource } from "./settings.js";

const FORMATS: Record<KafkaSource["format"], Format> = {
  event: ownEvents,
  rows: rowEvents,
  debezium: debeziumEvents,
  neo4j: neo4jEvents,
};

type Content = Pick<Message, "topic" | "partition" | "key" | "value" | "afterGap">;

/** What a topic's messages have shown so far. */
interface TopicState {
  readonly table: string;
  readonly check: FieldCheck;
  readonly recent: RecentDeletes;
  /** By partition, the key of the last message, if that was a delete. */
  readonly deleted: (Buffer | null)[];
  /** An update has come with its row's old image, so deletes hold all columns too. */
  hasWholeImages: boolean;
}

function deadLetter({ topic, partition, offset, key, value }: Message, cause: string): DeadLetter {
  const isText = (bytes: Buffer | null) => bytes === null || (isUtf8(bytes) && !bytes.includes(0));
  const encoding = isText(key) && isText(value) ? "utf8" : "base64";
  // JSON's null reads as a tombstone again.
  const payload = (value ?? Buffer.from("null")).toString(encoding);
  return { place: { topic, partition, offset }, cause, payload, encoding, key: key?.toString(encoding) };
}

/** The Confluent wire format, a JSON object, or JSON text. */
const STRUCTURED_KEY_STARTS = [...Buffer.from('\0{"')];

/** A key that is text, or an integer in Java's four or eight bytes. */
function plainKey(bytes: Buffer): string {
  if (bytes[0] === 0 && bytes.length === 4) return String(bytes.readInt32BE());
  if (bytes[0] === 0 && bytes.length === 8) return String(bytes.readBigInt64BE());
  return bytes.toString(isUtf8(bytes) ? "utf8" : "base64");
}

/** Turns messages into events. A fault of a message makes a dead letter; a fault of the registry rejects. */
export class MessageDecoder {
  readonly #config: KafkaSource & Mapping;
  readonly #registry: Registry | undefined;
  readonly #keys: PayloadReader;
  readonly #values: PayloadReader;
  readonly #topics = new Map<string, TopicState>();

  constructor(config: KafkaSource) {
    this.#config = withMapping(config);
    this.#registry = config.registry && new Registry(config.registry);
    this.#keys = new PayloadReader(this.#registry);
    this.#values = new PayloadReader(
      this.#registry,
      config.format === "debezium" ? tryChangeEvent : undefined,
    );
  }

  get source(): TableSource {
    const config = this.#config;
    const tables = remembersRows(config) ? config.topics.map((topic) => tableOf(topic, config)) : [];
    return { name: config.name, tables };
  }

  get checks(): FieldCheck[] {
    return [...this.#topics.values()].map(({ check }) => check);
  }

  async batch(messages: readonly Message[]): Promise<Decoded> {
    const decoded: Decoded = { events: [], deadLetters: [], unclear: new Map() };
    this.#registry?.forgetFailures();
    for (const message of messages) {
      let outcome = this.#attempt(message);
      if (outcome instanceof SchemaNeeded) outcome = await this.#withSchemas(message);
      if (outcome instanceof Error) {
        if (!message.isTruncated) decoded.deadLetters.push(deadLetter(message, outcome.message));
        continue;
      }
      for (const event of outcome) {
        // An erasure, for one, outlasts its row.
        if (message.isTruncated && isRowEvent(event)) continue;
        decoded.events.push(event);
        if (isUnclear(event))
          decoded.unclear.set(event, () => deadLetter(message, unclearDelete(this.#config)));
      }
    }
    return decoded;
  }

  async letter({ place, cause, payload, key, encoding }: DeadLetter): Promise<SourceEvent[]> {
    if ("resumedAt" in place) {
      throw new InputError("This is a notice of lost messages, with nothing to replay. Discard it.");
    }
    const outcome = await this.#withSchemas({
      topic: String(place.topic),
      partition: Number(place.partition),
      key: key === undefined ? null : Buffer.from(key, encoding),
      value: Buffer.from(payload, encoding),
      afterGap: true,
    });
    if (outcome instanceof Error) throw new InputError(outcome.message);
    if (outcome.some(isUnclear) && cause.startsWith(UNCLEAR_DELETE))
      throw new InputError(unclearDelete(this.#config));
    return outcome;
  }

  async #withSchemas(content: Content): Promise<SourceEvent[] | Error> {
    for (;;) {
      const outcome = this.#attempt(content);
      if (!(outcome instanceof SchemaNeeded)) return outcome;
      await this.#registry?.load(outcome.id);
    }
  }

  /** Synchronous, so that only the first message of each schema pays for a promise. */
  #attempt(content: Content): SourceEvent[] | Error {
    const state = this.#stateOf(content.topic);
    const { format } = this.#config;
    try {
      const { data: value, schema } = this.#values.read(content.value);
      // Debezium follows each delete with a tombstone, which matters only if compaction removed the delete.
      if (value === null && content.key !== null && state.deleted[content.partition]?.equals(content.key))
        return [];
      const { op, before, __deleted } = asRow(value);
      if (format === "debezium" && op === "u" && isRow(before)) state.hasWholeImages = true;
      const events = FORMATS[format](
        {
          table: state.table,
          value,
          key: () => this.#readKey(content.key),
          mayBeFiller: (column, held) =>
            !state.hasWholeImages &&
            (schema === undefined || isBlank(held) || schema.defaultOf(column) === held),
          mayRepeat: value === null && format === "debezium" && !content.afterGap,
          witness: state.check,
        },
        this.#config,
      );
      const isDelete = format === "debezium" ? op === "d" : isSet(__deleted ?? undefined);
      state.deleted[content.partition] = isDelete ? content.key : null;
      return events.map((event) => state.recent.review(event));
    } catch (error) {
      return error as Error;
    }
  }

  #readKey(bytes: Buffer | null): Row | string | null {
    if (bytes === null || bytes.length === 0) return null;
    if (!STRUCTURED_KEY_STARTS.includes(bytes[0])) return plainKey(bytes);
    try {
      const { data } = this.#keys.read(bytes);
      if (data === null || isRow(data)) return data;
      return typeof data === "object" ? plainKey(bytes) : String(data);
    } catch (error) {
      if (error instanceof SchemaNeeded) throw error;
      return plainKey(bytes);
    }
  }

  #stateOf(topic: string): TopicState {
    let state = this.#topics.get(topic);
    if (state === undefined) {
      const config = this.#config;
      state = {
        table: tableOf(topic, config),
        check: new FieldCheck(topic, config),
        recent: new RecentDeletes(),
        deleted: [],
        hasWholeImages: false,
      };
      this.#topics.set(topic, state);
    }
    return state;
  }
}
