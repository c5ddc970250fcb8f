import { isUtf8 } from "node:buffer";
import { InputError } from "../../src/common/errors.js";
import { isRowEvent } from "../../src/network/source-rows/events.js";
import type { DeadLetter, Reading, SourceBatch } from "../connector.js";
import { isSet } from "../tables/cells.js";
import { Erasures } from "../tables/erasures.js";
import { FieldCheck } from "../tables/field-check.js";
import { remembersRows, tableOf } from "../tables/identity.js";
import { isBlank, unclearDelete, unsentValue } from "../tables/mapping.js";
import { asRow, isRow, type SourceEvent } from "../tables/row.js";
import { type Decoded, isUnclear, settle, type TableSource } from "../tables/row-memory.js";
import type { Mapping } from "../tables/settings.js";
import type { ConnectSchema } from "./connect-schema.js";
import type { Message } from "./fetch.js";
import { debeziumEvents } from "./formats/debezium.js";
import { ownEvents } from "./formats/event.js";
import { type Format, withMapping } from "./formats/format.js";
import { neo4jEvents } from "./formats/neo4j.js";
import { rowEvents } from "./formats/rows.js";
import { tryChangeEvent } from "./json.js";
import { KeyReader } from "./keys.js";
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

/** What a topic's messages have shown so far. */
interface TopicState {
  readonly table: string;
  readonly check: FieldCheck;
  readonly keys: KeyReader;
  readonly recent: RecentDeletes;
  /** By partition, the key of the last message, if that was a delete. */
  readonly deleted: (Buffer | null)[];
  /** An update has come with its row's old image, so deletes hold all columns too. */
  hasWholeImages: boolean;
  schema?: ConnectSchema;
}

function deadLetter({ topic, partition, offset, key, value }: Message, cause: string): DeadLetter {
  const isText = (bytes: Buffer | null) => bytes === null || (isUtf8(bytes) && !bytes.includes(0));
  const encoding = isText(key) && isText(value) ? "utf8" : "base64";
  // JSON's null reads as a tombstone again.
  const payload = (value ?? Buffer.from("null")).toString(encoding);
  return { place: { topic, partition, offset }, cause, payload, encoding, key: key?.toString(encoding) };
}

/** Turns messages into events. A fault of a message makes a dead letter. A fault of the registry, or our own, rejects. */
export class MessageDecoder {
  readonly source: TableSource;
  readonly #config: KafkaSource & Mapping;
  readonly #registry: Registry | undefined;
  readonly #values: PayloadReader;
  readonly #topics = new Map<string, TopicState>();

  constructor(config: KafkaSource) {
    this.#config = withMapping(config);
    const { name, topics, meaning } = config;
    this.source = {
      name,
      tables: remembersRows(this.#config) ? topics.map((topic) => tableOf(topic, config)) : [],
      erasures: meaning === "person" ? new Erasures(name, config) : undefined,
    };
    this.#registry = config.registry && new Registry(config.registry);
    this.#values = new PayloadReader(
      this.#registry,
      config.format === "debezium" ? tryChangeEvent : undefined,
    );
  }

  get checks(): FieldCheck[] {
    return [...this.#topics.values()].map(({ check }) => check);
  }

  /** What the messages so far give reason to warn of. */
  get warnings(): string[] {
    const seen = this.checks.flatMap(({ missing, others }) => [...missing, ...others]);
    return [...seen, ...(this.source.erasures?.warnings ?? [])];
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
          decoded.unclear.set(event, () =>
            deadLetter(message, event.gone ? unclearDelete(this.#config) : unsentValue()),
          );
      }
    }
    return decoded;
  }

  async letter(letter: DeadLetter, reading: Reading): Promise<SourceBatch["events"]> {
    const { place, payload, key, encoding } = letter;
    if ("resumedAt" in place) {
      throw new InputError("This is a notice of lost messages, with nothing to replay. Discard it.");
    }
    const message: Message = {
      topic: String(place.topic),
      partition: Number(place.partition),
      offset: Number(place.offset),
      time: 0,
      key: key === undefined ? null : Buffer.from(key, encoding),
      value: Buffer.from(payload, encoding),
      afterGap: true,
    };
    const { events, deadLetters = [] } = await settle(await this.batch([message]), this.source, reading);
    if (deadLetters.length > 0) throw new InputError(deadLetters[0].cause);
    return events;
  }

  async #withSchemas(message: Message): Promise<SourceEvent[] | Error> {
    for (;;) {
      const outcome = this.#attempt(message);
      if (!(outcome instanceof SchemaNeeded)) return outcome;
      await this.#registry?.load(outcome.id);
    }
  }

  /** Synchronous, so that only the first message of each schema pays for a promise. */
  #attempt(message: Message): SourceEvent[] | Error {
    const state = this.#stateOf(message.topic);
    const { format } = this.#config;
    try {
      const { data: value, schema } = this.#values.read(message.value);
      // Debezium follows each delete with a tombstone, which matters only if compaction removed the delete.
      if (value === null && message.key !== null && state.deleted[message.partition]?.equals(message.key))
        return [];
      if (schema && schema !== state.schema) state.check.schema((column) => schema.isBytes(column));
      state.schema = schema;
      const { op, before, __deleted } = asRow(value);
      if (format === "debezium" && op === "u" && isRow(before)) state.hasWholeImages = true;
      const events = FORMATS[format](
        {
          table: state.table,
          value,
          key: () => state.keys.read(message.key, value !== null),
          mayBeFiller: (column, held) =>
            !state.hasWholeImages &&
            (schema === undefined || isBlank(held) || schema.defaultOf(column) === held),
          mayRepeat: value === null && format === "debezium" && !message.afterGap,
          isKeyChange: message.headers?.["__debezium.newkey"] !== undefined,
          witness: state.check,
        },
        this.#config,
      );
      const isDelete = format === "debezium" ? op === "d" : isSet(__deleted ?? undefined);
      state.deleted[message.partition] = isDelete ? message.key : null;
      return events.map((event) => state.recent.review(event));
    } catch (error) {
      if (error instanceof InputError || error instanceof SchemaNeeded) return error;
      if (error instanceof RangeError && error.message.includes("call stack"))
        return new InputError("The message is nested too deeply. Fix its producer.");
      const { topic, partition, offset } = message;
      throw new InputError(
        `granch failed on offset ${offset} of ${topic}, partition ${partition}, by a fault of its own (${error}). The source stops before that message, and has lost nothing. Please report this.`,
        { cause: error },
      );
    }
  }

  #stateOf(topic: string): TopicState {
    let state = this.#topics.get(topic);
    if (state === undefined) {
      const config = this.#config;
      state = {
        table: tableOf(topic, config),
        check: new FieldCheck(topic, config),
        keys: new KeyReader(this.#registry),
        recent: new RecentDeletes(),
        deleted: [],
        hasWholeImages: false,
      };
      this.#topics.set(topic, state);
    }
    return state;
  }
}
