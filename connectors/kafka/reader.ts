import type { Broker } from "kafkajs";
import type { KafkaSource } from "../../config/kafka.js";
import { InputError } from "../../src/graph/errors.js";
import type { DeadLetter, Sink, SourceBatch } from "../connector.js";
import type { Client } from "./client.js";
import type { Commits } from "./commits.js";
import { cursorKey, formatCursor } from "./cursor.js";
import type { MessageDecoder } from "./decoder.js";
import { fetchMessages } from "./fetch.js";
import { Partition, takeInOrder } from "./partition.js";
import { topicId } from "./topic-id.js";
import { Outage } from "./trouble.js";

const MESSAGES_PER_APPEND = 5000;
/** Nothing more is fetched for a partition until its messages are stored, so these bound the memory. */
const FETCH_BYTES = 2 << 20;
const MIN_PARTITION_BYTES = 32 << 10;
/** An idle leader holds up the others' messages for this long. */
const IDLE_WAIT_MS = 250;
const REFRESH_MS = 5000;

interface Parts {
  readonly config: KafkaSource;
  readonly client: Client;
  readonly decoder: MessageDecoder;
  readonly commits: Commits;
  readonly sink: Sink;
}

function storeIsDown(error: Error): never {
  throw new Outage(`The store takes no events (${error.message}). Reading resumes when it does.`);
}

/**
 * Moves messages into the sink, starting from the sink's cursors. Its memory is only ever ahead of
 * them by what one `step` is about to store, so after any error it is dropped and a new one resumes.
 */
export class Reader {
  readonly #parts: Parts;
  readonly #partitions = new Map<string, Partition>();
  /** Notices of loss, stored in the same step as the cursors that pass over it. */
  #losses: DeadLetter[] = [];
  #refreshedAt = 0;
  /** The last step moved a cursor, so more may be waiting. */
  #busy = false;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  get lag(): number {
    return [...this.#partitions.values()].reduce((sum, { lag }) => sum + lag, 0);
  }

  /** Fetches where that is needed, and stores one batch. */
  async step(signal: AbortSignal): Promise<void> {
    const { client, decoder } = this.#parts;
    if (Date.now() - this.#refreshedAt > REFRESH_MS) await this.#discover();
    const all = [...this.#partitions.values()];
    const limits = {
      waitMs: this.#busy ? 0 : IDLE_WAIT_MS,
      bytesPerPartition: Math.max(Math.floor(FETCH_BYTES / all.length), MIN_PARTITION_BYTES),
    };
    const empty = all.filter(({ head }) => head === undefined);
    await client.withLeaders(empty, (leader, share) => this.#fetch(leader, share, limits));
    const batch = await decoder.batch(takeInOrder(all, MESSAGES_PER_APPEND));
    if (!signal.aborted) await this.#store(batch);
  }

  /** Takes up partitions that are new to this reader, and fixes where those without a cursor start. */
  async #discover(): Promise<void> {
    const { client, config, sink, commits } = this.#parts;
    await client.refresh();
    this.#refreshedAt = Date.now();
    for (const topic of config.topics) {
      const numbers = client.partitions(topic).filter((n) => !this.#partitions.has(cursorKey(topic, n)));
      if (numbers.length === 0) continue;
      const stored = await sink.cursors().catch(storeIsDown);
      const added = numbers.map((n) => new Partition(topic, n, stored[cursorKey(topic, n)]));
      // A partition that was added to a known topic is owed from its very first message.
      const starts = cursorKey(topic, 0) in stored ? undefined : await client.offsets(topic, config.start);
      const unread = added.filter((partition) => partition.stored === undefined);
      await client.withLeaders(unread, async (leader, share) => {
        const id = await topicId(leader, topic);
        for (const one of share) one.seek({ topicId: id, offset: starts?.get(one.partition) ?? 0 });
      });
      for (const partition of added) this.#partitions.set(partition.key, partition);
      await this.#store({ events: [] });
      commits.offer(this.#positions());
    }
  }

  async #fetch(leader: Broker, share: Partition[], limits: Parameters<typeof fetchMessages>[2]) {
    const ids = new Map<string, string>();
    for (const fetched of await fetchMessages(leader, share, limits)) {
      const { topic } = fetched;
      const partition = this.#partitions.get(cursorKey(topic, fetched.partition)) as Partition;
      // Asked after the fetch: if the id still holds, the answer came from the topic that we know.
      if (fetched.outOfRange || fetched.end !== partition.end || fetched.next !== partition.offset) {
        const id = ids.get(topic) ?? (await topicId(leader, topic));
        ids.set(topic, id);
        const recreated = id !== "" && partition.topicId !== "" && id !== partition.topicId;
        if (recreated || fetched.outOfRange) {
          await this.#passLoss(partition, id, recreated);
          continue;
        }
        partition.topicId ||= id;
      }
      partition.fill(fetched);
    }
  }

  async #passLoss(at: Partition, id: string, recreated: boolean): Promise<void> {
    const { client, config, sink } = this.#parts;
    const { topic, partition, offset } = at;
    const first = (await client.offsets(topic, "earliest")).get(partition) ?? 0;
    let what = `offsets ${offset} to ${first - 1} fell out of retention before they were read`;
    if (recreated) what = "the topic was deleted and created again, and what was unread in it is lost";
    else if (offset >= first) what = `the stored offset ${offset} is past its end, so the log was cut back`;
    const cause = `${topic}, partition ${partition}: ${what}. The graph may lack edges or keep deleted ones.`;
    if (config.onLoss === "stop") {
      throw new InputError(`${cause} Set onLoss: continue to go on from offset ${first}.`);
    }
    sink.log.warn({ topic, partition, offset }, cause);
    this.#losses.push({
      place: { topic, partition, offset, resumedAt: first },
      cause: `${cause} Send the missing changes again.`,
      payload: "",
      encoding: "utf8",
    });
    at.seek({ topicId: id, offset: first });
  }

  async #store({ events, deadLetters = [] }: SourceBatch): Promise<void> {
    const { sink, commits } = this.#parts;
    const cursors = [...this.#partitions.values()]
      .map((partition) => ({ key: partition.key, from: partition.stored, to: formatCursor(partition) }))
      .filter(({ from, to }) => from !== to);
    this.#busy = cursors.length > 0;
    if (!this.#busy) return;
    const batch = { events, cursors, deadLetters: [...this.#losses, ...deadLetters] };
    if (!(await sink.append(batch).catch(storeIsDown))) {
      throw new Outage("Another process moved this source's offsets. Reading resumes from them.");
    }
    for (const { key, to } of cursors) (this.#partitions.get(key) as Partition).stored = to;
    this.#losses = [];
    commits.offer(this.#positions());
  }

  #positions() {
    return [...this.#partitions.values()].map(({ topic, partition, offset }) => ({
      topic,
      partition,
      offset,
    }));
  }
}
