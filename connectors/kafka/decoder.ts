import { isUtf8 } from "node:buffer";
import type { KafkaSource } from "../../config/kafka.js";
import { InputError } from "../../src/graph/errors.js";
import type { GraphEvent } from "../../src/graph/events.js";
import type { DeadLetter } from "../connector.js";
import type { Message } from "./fetch.js";
import { debeziumEvents } from "./formats/debezium.js";
import { ownEvents } from "./formats/event.js";
import type { Format } from "./formats/format.js";
import { neo4jEvents } from "./formats/neo4j.js";
import { rowEvents } from "./formats/rows.js";
import { readPayload } from "./payload.js";
import { Registry, SchemaNeeded } from "./registry.js";

const FORMATS: Record<KafkaSource["format"], Format> = {
  event: ownEvents,
  rows: rowEvents,
  debezium: debeziumEvents,
  neo4j: neo4jEvents,
};

type Content = Pick<Message, "key" | "value" | "afterGap">;

function deadLetter({ topic, partition, offset, key, value }: Message, cause: string): DeadLetter {
  const isText = (bytes: Buffer | null) => bytes === null || (isUtf8(bytes) && !bytes.includes(0));
  const encoding = isText(key) && isText(value) ? "utf8" : "base64";
  // JSON's null reads as a tombstone again.
  const payload = (value ?? Buffer.from("null")).toString(encoding);
  return { place: { topic, partition, offset }, cause, payload, encoding, key: key?.toString(encoding) };
}

/** Turns messages into events. A fault of a message makes a dead letter; a fault of the registry rejects. */
export class MessageDecoder {
  readonly #config: KafkaSource;
  readonly #registry: Registry | undefined;

  constructor(config: KafkaSource) {
    this.#config = config;
    this.#registry = config.registry && new Registry(config.registry);
  }

  async batch(messages: readonly Message[]): Promise<{ events: GraphEvent[]; deadLetters: DeadLetter[] }> {
    const events: GraphEvent[] = [];
    const deadLetters: DeadLetter[] = [];
    this.#registry?.forgetFailures();
    for (const message of messages) {
      let outcome = this.#attempt(message);
      if (outcome instanceof SchemaNeeded) outcome = await this.#withSchemas(message);
      if (outcome instanceof Error) deadLetters.push(deadLetter(message, outcome.message));
      else for (const event of outcome) events.push(event);
    }
    return { events, deadLetters };
  }

  async letter({ place, payload, key, encoding }: DeadLetter): Promise<GraphEvent[]> {
    if ("resumedAt" in place) {
      throw new InputError("This is a notice of lost messages, with nothing to replay. Discard it.");
    }
    const outcome = await this.#withSchemas({
      key: key === undefined ? null : Buffer.from(key, encoding),
      value: Buffer.from(payload, encoding),
      afterGap: true,
    });
    if (outcome instanceof Error) throw new InputError(outcome.message);
    return outcome;
  }

  async #withSchemas(content: Content): Promise<GraphEvent[] | Error> {
    for (;;) {
      const outcome = this.#attempt(content);
      if (!(outcome instanceof SchemaNeeded)) return outcome;
      await this.#registry?.load(outcome.id);
    }
  }

  /** Synchronous, so that only the first message of each schema pays for a promise. */
  #attempt({ key, value, afterGap }: Content): GraphEvent[] | Error {
    const readKey = (): unknown => {
      try {
        return readPayload(key, this.#registry);
      } catch (error) {
        if (error instanceof SchemaNeeded) throw error;
        return null; // Keys are often plain text, which names no columns.
      }
    };
    try {
      const parsed = { value: readPayload(value, this.#registry), key: readKey, afterGap };
      return FORMATS[this.#config.format](parsed, this.#config);
    } catch (error) {
      return error as Error;
    }
  }
}
