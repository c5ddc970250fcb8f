import { InputError } from "../../src/common/errors.js";
import type { EventOrder } from "../../src/network/event-order/event-order.js";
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
import { deadLetter, messageOf, NEW_KEY } from "./dead-letters.js";
import type { Message } from "./fetch.js";
import { debeziumEvents } from "./formats/debezium.js";
import { ownEvents } from "./formats/event.js";
import { type Format, withMapping } from "./formats/format.js";
import { neo4jEvents } from "./formats/neo4j.js";
import { Paths } from "./formats/paths.js";
import { rowEvents } from "./formats/rows.js";
import { typedEvents, typeOf } from "./formats/typed.js";
import { tryChangeEvent } from "./json.js";
import { KeyReader } from "./keys.js";
import { PayloadReader } from "./payload.js";
import { RecentDeletes } from "./recent-deletes.js";
import { Registry, SchemaNeeded } from "./registry.js";
import type { KafkaSource } from "./settings.js";

const FORMATS: Record<Exclude<KafkaSource["format"], "typed">, Format> = {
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
  messages: number;
  schema?: ConnectSchema;
}

/** A batch, with how many of its messages were of each type. Only the format `typed` has types. */
export interface DecodedMessages extends Decoded {
  readonly applied: Map<string, number>;
  readonly passedOver: Map<string, number>;
}

/** A message's events, or none if its `type` is passed over. */
interface Outcome {
  readonly events: SourceEvent[] | undefined;
  readonly type?: string;
}

/** Under this name, events that an export holds already are counted. */
const COVERED = "(before the export)";
const SAMPLED_FIRST = 1000;
const SAMPLED_EVERY = 101;

const count = (counts: Map<string, number>, name: string | undefined): void =>
  void (name !== undefined && counts.set(name, (counts.get(name) ?? 0) + 1));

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

  /** With the network's `order`, events that are too old for it are left out. */
  async batch(messages: readonly Message[], order?: EventOrder): Promise<DecodedMessages> {
    const decoded: DecodedMessages = {
      events: [],
      deadLetters: [],
      unclear: new Map(),
      applied: new Map(),
      passedOver: new Map(),
    };
    this.#registry?.forgetFailures();
    for (const message of messages) {
      let outcome = this.#attempt(message);
      if (outcome instanceof SchemaNeeded) outcome = await this.#withSchemas(message);
      if (!(outcome instanceof Error)) this.#add(decoded, message, outcome, order);
      else if (!message.isTruncated)
        decoded.deadLetters.push(deadLetter(message, outcome.message, this.#config));
    }
    return decoded;
  }

  async letter(letter: DeadLetter, reading: Reading): Promise<SourceBatch["events"]> {
    const message = messageOf(letter);
    await reading.caughtUp();
    const { events, deadLetters = [] } = await settle(
      await this.batch([message], reading.network.order),
      this.source,
      reading,
    );
    if (deadLetters.length > 0) throw new InputError(deadLetters[0].cause);
    return events;
  }

  #add(decoded: DecodedMessages, message: Message, { events, type }: Outcome, order?: EventOrder): void {
    const config = this.#config;
    count(events ? decoded.applied : decoded.passedOver, type);
    let leftOut: string | undefined;
    for (const event of events ?? []) {
      const objection = "order" in event ? order?.objection(config.name, event) : undefined;
      if (objection !== undefined && leftOut !== "forgotten") leftOut = objection;
      // An erasure, for one, outlasts its row.
      if (objection !== undefined || (message.isTruncated && isRowEvent(event))) continue;
      decoded.events.push(event);
      if (!isUnclear(event)) continue;
      decoded.unclear.set(event, () =>
        deadLetter(message, event.gone ? unclearDelete(config) : unsentValue(), config),
      );
    }
    if (leftOut === "covered") count(decoded.passedOver, COVERED);
    if (leftOut !== "forgotten") return;
    const cause = `The event is older than others that were read more than orderWindowHours (${config.orderWindowHours}) ago and are forgotten, so granch cannot tell whether it still holds. If it does, send it to POST /v1/edges.`;
    decoded.deadLetters.push(deadLetter(message, cause, config));
  }

  async #withSchemas(message: Message): Promise<Outcome | Error> {
    for (;;) {
      const outcome = this.#attempt(message);
      if (!(outcome instanceof SchemaNeeded)) return outcome;
      await this.#registry?.load(outcome.id);
    }
  }

  /** Synchronous, so that only the first message of each schema pays for a promise. */
  #attempt(message: Message): Outcome | Error {
    const config = this.#config;
    try {
      if (config.format !== "typed") return { events: this.#eventsOf(message, FORMATS[config.format]) };
      const paths = new Paths(message.headers, () => this.#values.read(message.value).data);
      const type = typeOf(paths, message.value === null, config);
      return { type, events: typedEvents(type, paths, config) };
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

  #eventsOf(message: Message, read: Format): SourceEvent[] {
    const state = this.#stateOf(message.topic);
    const { format } = this.#config;
    const { data: value, schema } = this.#values.read(message.value);
    // Debezium follows each delete with a tombstone, which matters only if compaction removed the delete.
    if (value === null && message.key !== null && state.deleted[message.partition]?.equals(message.key))
      return [];
    if (schema && schema !== state.schema) state.check.schema((column) => schema.isBytes(column));
    state.schema = schema;
    const { op, before, __deleted } = asRow(value);
    if (format === "debezium" && op === "u" && isRow(before)) state.hasWholeImages = true;
    const events = read(
      {
        table: state.table,
        value,
        headers: message.headers,
        isSampled: ++state.messages < SAMPLED_FIRST || state.messages % SAMPLED_EVERY === 0,
        key: () => state.keys.read(message.key, value !== null),
        mayBeFiller: (column, held) =>
          !state.hasWholeImages &&
          (schema === undefined || isBlank(held) || schema.defaultOf(column) === held),
        mayRepeat: value === null && format === "debezium" && !message.afterGap,
        isKeyChange: message.headers?.[NEW_KEY] !== undefined,
        witness: state.check,
      },
      this.#config,
    );
    const isDelete = format === "debezium" ? op === "d" : isSet(__deleted ?? undefined);
    state.deleted[message.partition] = isDelete ? message.key : null;
    return events.map((event) => state.recent.review(event));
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
        messages: 0,
      };
      this.#topics.set(topic, state);
    }
    return state;
  }
}
