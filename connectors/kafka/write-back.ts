/** Writes each person's list to a topic, under their id, whenever it names other people or another order. */
import { hash } from "node:crypto";
import type { Producer } from "kafkajs";
import type { ListWriter, WrittenList } from "../connector.js";
import { Client } from "./client.js";
import { fetchMessages, type Message } from "./fetch.js";
import type { KafkaSource } from "./settings.js";
import { causesOf, explain, MissingTopic } from "./trouble.js";

/** Half of what a broker takes in one batch by default. */
const BYTES_PER_SEND = 500_000;
const FETCH = { waitMs: 0, bytesPerPartition: 1 << 20 };

type List = ListWriter["list"];

interface Outgoing {
  readonly key: string;
  readonly value: string | null;
  readonly digest?: number;
}

/** 48 bits, so that a changed list passes for the old one once in 2.8e14 changes. */
const digestOf = (entries: readonly { id: string }[]): number =>
  Number.parseInt(hash("sha256", JSON.stringify(entries.map(({ id }) => id))).slice(0, 12), 16);

function messageOf({ node, version, ranker, entries, erased }: WrittenList, list: List): Outgoing {
  if (erased) return { key: node, value: null };
  return {
    key: node,
    value: JSON.stringify({ node, version, ranker, [list]: entries }),
    digest: digestOf(entries),
  };
}

/** The first messages that fit into one send, and at least one. */
function firstSend(messages: Outgoing[]): Outgoing[] {
  let bytes = 0;
  const end = messages.findIndex(({ key, value }) => {
    bytes += Buffer.byteLength(key) + Buffer.byteLength(value ?? "");
    return bytes > BYTES_PER_SEND;
  });
  return messages.splice(0, end < 0 ? messages.length : Math.max(end, 1));
}

/**
 * The topic itself says what was written last, whichever process wrote it. It is read once, and after that
 * only where its end is not where this writer left it.
 */
class TopicWriter implements ListWriter {
  readonly name: string;
  readonly list: List;
  readonly destination: string;
  readonly #config: KafkaSource;
  readonly #settings: NonNullable<KafkaSource["writeBack"]>;
  readonly #digests = new Map<string, number>();
  /** By partition, the offset up to which `#digests` reflects the topic. */
  readonly #known = new Map<number, number>();
  #client: Client | undefined;
  #producer: Producer | undefined;

  constructor(config: KafkaSource, settings: NonNullable<KafkaSource["writeBack"]>) {
    const { topic, list } = settings;
    this.#settings = settings;
    this.name = config.name;
    this.list = list;
    this.destination = topic;
    this.#config = { ...config, topics: [topic] };
  }

  async write(lists: readonly WrittenList[]): Promise<void> {
    if (lists.length === 0) return;
    try {
      this.#client ??= new Client(this.#config);
      const client = this.#client;
      this.#producer ??= await this.#connect(client);
      const producer = this.#producer;
      await this.#catchUp(client);
      const messages = lists.map((list) => messageOf(list, this.list));
      const changed = messages.filter(({ key, digest }) => digest !== this.#digests.get(key));
      while (changed.length > 0) await this.#send(producer, firstSend(changed));
    } catch (error) {
      await this.close();
      throw new Error(explain(error, this.#config, `read and write ${this.destination}`).message);
    }
  }

  async close(): Promise<void> {
    this.#client?.close();
    this.#client = undefined;
    this.#producer = undefined;
  }

  async #connect(client: Client): Promise<Producer> {
    await client.connect().catch(async (error: unknown) => {
      if (!(error instanceof MissingTopic)) throw error;
      await client.createCompacted(this.#settings).catch((refusal: unknown) => {
        throw causesOf(refusal).some(({ name }) => /Aggregate|CreateTopic/.test(name)) ? error : refusal;
      });
      await client.connect();
    });
    return client.producer();
  }

  async #catchUp(client: Client): Promise<void> {
    const topic = this.destination;
    const ends = await client.offsets(topic, "latest");
    // A topic that is shorter than it was has been created again.
    if ([...this.#known].some(([partition, offset]) => offset > (ends.get(partition) ?? 0))) {
      this.#known.clear();
      this.#digests.clear();
    }
    for (;;) {
      const behind = [...ends]
        .map(([partition, end]) => ({ topic, partition, offset: this.#known.get(partition) ?? 0, end }))
        .filter(({ offset, end }) => offset < end);
      if (behind.length === 0) return;
      await client.withLeaders(behind, async (leader, share) => {
        for (const { partition, outOfRange, messages, next } of await fetchMessages(leader, share, FETCH)) {
          for (const message of messages) this.#note(message);
          const first = outOfRange ? (await client.offsets(topic, "earliest")).get(partition) : undefined;
          this.#known.set(partition, first ?? next);
        }
      });
    }
  }

  #note({ key, value }: Message): void {
    if (key === null) return;
    if (value === null) return void this.#digests.delete(key.toString());
    let digest = Number.NaN;
    try {
      digest = digestOf(JSON.parse(value.toString())[this.list]);
    } catch {
      // A message that is not ours equals no list, and is replaced.
    }
    this.#digests.set(key.toString(), digest);
  }

  async #send(producer: Producer, outgoing: readonly Outgoing[]): Promise<void> {
    const topic = this.destination;
    const client = this.#client as Client;
    const messages = outgoing.map(({ key, value }) => ({
      key,
      value,
      partition: client.partitionOf(topic, key),
    }));
    const receipts = await producer.send({ topic, messages });
    for (const { key, digest } of outgoing) {
      if (digest === undefined) this.#digests.delete(key);
      else this.#digests.set(key, digest);
    }
    for (const { partition, baseOffset } of receipts) {
      if (Number(baseOffset) !== (this.#known.get(partition) ?? 0)) continue;
      const count = messages.filter((message) => message.partition === partition).length;
      this.#known.set(partition, Number(baseOffset) + count);
    }
  }
}

export const kafkaWriter = (config: KafkaSource): ListWriter | undefined =>
  config.writeBack && new TopicWriter(config, config.writeBack);
