import type { Broker } from "kafkajs";
import { InputError } from "../../src/common/errors.js";
import { EXPORT_CURSOR, type Sink, type SourceBatch, type SourceHealth } from "../connector.js";
import type { Notices } from "../notices.js";
import { Outage, storeIsDown } from "../outage.js";
import { forgottenTables, settle } from "../tables/row-memory.js";
import { seekToExport } from "./after-export.js";
import type { Client } from "./client.js";
import type { Commits } from "./commits.js";
import { cursorKey, formatCursor, isPartitionCursor } from "./cursor.js";
import type { MessageDecoder } from "./decoder.js";
import { fetchMessages, type Message, type Position } from "./fetch.js";
import { describeLoss, gapOnFirstRun, isRecreated } from "./loss.js";
import { expiredOrder, forgettingMs, orderAfter, orderAtStart } from "./order-window.js";
import { Partition, takeInOrder } from "./partition.js";
import { PASSED_OVER, withPassedOver } from "./passed-over.js";
import type { KafkaSource } from "./settings.js";
import { topicId } from "./topic-id.js";
import { Truncations } from "./truncations.js";

const MESSAGES_PER_APPEND = 5000;
/** Nothing more is fetched for a partition until its messages are taken, so these bound the memory. */
const BYTES_PER_APPEND = 16 << 20;
const FETCH_BYTES = 6 << 20;
const MIN_PARTITION_BYTES = 32 << 10;
/** How long a fetch waits for new messages. Other brokers' answers wait that long too. */
const IDLE_WAIT_MS = 250;
const REFRESH_MS = 5000;

type Limits = Parameters<typeof fetchMessages>[2];

interface Parts {
  readonly config: KafkaSource;
  readonly client: Client;
  readonly decoder: MessageDecoder;
  readonly commits: Commits;
  readonly notices: Notices;
  readonly sink: Sink;
}

/**
 * Moves messages into the sink, starting from the sink's cursors. Its memory is only ever ahead of
 * them by what one `step` is about to store, so after any error it is dropped and a new one resumes.
 */
export class Reader {
  readonly #parts: Parts;
  readonly #partitions = new Map<string, Partition>();
  readonly #truncations: Truncations;
  #refreshedAt = 0;
  #forgotAt = 0;
  /** The last step moved a cursor, so more may be waiting. */
  #busy = false;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#truncations = new Truncations(parts.config, parts.client, parts.notices);
  }

  get lag(): number {
    return [...this.#partitions.values()].reduce((sum, { lag }) => sum + lag, 0);
  }

  get waiting(): SourceHealth["waiting"] {
    const held = [...this.#partitions.values()]
      .map(({ waiting }) => waiting)
      .filter(({ messages }) => messages > 0);
    if (held.length === 0) return undefined;
    const seconds = Math.floor((Date.now() - Math.min(...held.map(({ since }) => since))) / 1000);
    return { messages: held.reduce((sum, { messages }) => sum + messages, 0), seconds };
  }

  /** Fetches where that is needed, and stores one batch. */
  async step(signal: AbortSignal): Promise<void> {
    const { config, decoder, notices, sink } = this.#parts;
    const isFirst = this.#refreshedAt === 0;
    if (Date.now() - this.#refreshedAt > REFRESH_MS) await this.#discover();
    if (isFirst) await this.#store({ events: await forgottenTables(decoder.source, sink) });
    if (Date.now() - this.#forgotAt > forgettingMs(config)) {
      this.#forgotAt = Date.now();
      await this.#changeOrder(expiredOrder(config, sink));
    }
    const messages = await this.#gather(signal);
    this.#truncations.markLate(messages);
    const decoded = await decoder.batch(messages, sink.network.order);
    if (decoded.passedOver.size > 0)
      notices.keep(PASSED_OVER, withPassedOver(notices.kept(PASSED_OVER), decoded.passedOver));
    const batch = await settle(decoded, decoder.source, sink);
    await this.#truncations.follow(messages.at(-1), batch.events, [...this.#partitions.values()]);
    if (signal.aborted) return;
    await this.#store(batch);
    const readThrough = Math.min(...[...this.#partitions.values()].map((partition) => partition.readThrough));
    await decoder.source.erasures?.release(sink, readThrough).catch(storeIsDown);
  }

  /** In a backlog of large messages, one batch takes several fetches. */
  async #gather(signal: AbortSignal): Promise<Message[]> {
    const all = [...this.#partitions.values()];
    const bytesPerPartition = Math.max(Math.floor(FETCH_BYTES / all.length), MIN_PARTITION_BYTES);
    const messages: Message[] = [];
    let bytes = 0;
    for (let waitMs = this.#busy ? 0 : IDLE_WAIT_MS; ; waitMs = 0) {
      const limits = { waitMs, bytesPerPartition };
      await this.#fetchAll(
        all.filter(({ head }) => head === undefined),
        limits,
      );
      const until =
        this.#parts.config.format === "debezium" ? await this.#completeUntil(all, limits) : undefined;
      const taken = takeInOrder(
        all,
        MESSAGES_PER_APPEND - messages.length,
        until,
        this.#truncations.endsBatch,
      );
      for (const message of taken) {
        messages.push(message);
        bytes += message.value?.length ?? 0;
      }
      const isFull = messages.length === MESSAGES_PER_APPEND || bytes >= BYTES_PER_APPEND;
      if (isFull || taken.length === 0 || this.#truncations.endsBatch(taken[taken.length - 1]))
        return messages;
      if (signal.aborted || !all.some(({ starved }) => starved)) return messages;
    }
  }

  /**
   * A truncation, or a row that changes its key, needs order across partitions. At their ends, one may have
   * answered before an older message reached it, so all are asked once more. Returns the time up to which
   * that leaves nothing missing.
   */
  async #completeUntil(all: Partition[], limits: Limits): Promise<number | undefined> {
    const inHand = all.reduce((sum, partition) => sum + partition.inHand, 0);
    const isAtEnd = !all.some(({ isBehind }) => isBehind) && inHand <= MESSAGES_PER_APPEND;
    if (all.length === 1 || inHand === 0 || !isAtEnd) return undefined;
    const until = Math.max(...all.map(({ newest }) => newest));
    await this.#fetchAll(all, { ...limits, waitMs: 0 });
    return until;
  }

  /** Adds the partitions that this reader does not know yet, and stores a first cursor for those that have none. */
  async #discover(): Promise<void> {
    const { client, config, sink, commits, notices } = this.#parts;
    await Promise.all([client.refresh(), notices.load()]);
    this.#refreshedAt = Date.now();
    for (const topic of config.topics) {
      const numbers = client.partitions(topic).filter((n) => !this.#partitions.has(cursorKey(topic, n)));
      if (numbers.length === 0) continue;
      const stored = await sink.cursors().catch(storeIsDown);
      const added = numbers.map((n) => new Partition(topic, n, stored[cursorKey(topic, n)]));
      // A partition that was added to a known topic is read from its first message, whatever `start` says.
      const starts = cursorKey(topic, 0) in stored ? undefined : await client.starts(topic, config.start);
      const unread = added.filter((partition) => partition.stored === undefined);
      await client.withLeaders(unread, async (leader, share) => {
        const id = await topicId(leader, topic);
        for (const one of share) one.seek({ topicId: id, offset: starts?.get(one.partition) ?? 0 });
      });
      const gap = starts && (await gapOnFirstRun(topic, config, client));
      if (gap !== undefined) notices.raise(`start:${topic}`, gap);
      for (const partition of added) this.#partitions.set(partition.key, partition);
      const isFirstRun = !Object.keys(stored).some(isPartitionCursor);
      await this.#changeOrder(isFirstRun ? orderAtStart(config) : []);
      commits.offer(this.#positions());
    }
    const exported = notices.kept(EXPORT_CURSOR);
    if (exported === undefined) return;
    await seekToExport(JSON.parse(exported), [...this.#partitions.values()], client, notices);
    notices.keep(EXPORT_CURSOR, "");
    await this.#changeOrder(orderAfter(JSON.parse(exported), config));
  }

  /** Stores the cursors with these events, and waits for their effect, since the next messages are judged by it. */
  async #changeOrder(events: SourceBatch["events"]): Promise<void> {
    await this.#store({ events });
    if (events.length > 0) await this.#parts.sink.caughtUp().catch(storeIsDown);
  }

  #fetchAll(partitions: readonly Partition[], limits: Limits): Promise<void> {
    const positions = partitions.map(({ topic, partition, next }) => ({ topic, partition, offset: next }));
    return this.#parts.client.withLeaders(positions, (leader, share) => this.#fetch(leader, share, limits));
  }

  async #fetch(leader: Broker, share: Position[], limits: Limits): Promise<void> {
    const ids = new Map<string, string>();
    const askedAt = Date.now();
    for (const fetched of await fetchMessages(leader, share, limits)) {
      const { topic } = fetched;
      const partition = this.#partitions.get(cursorKey(topic, fetched.partition)) as Partition;
      // Asked after the fetch: if the id still holds, the answer came from the topic that we know.
      if (fetched.outOfRange || fetched.end !== partition.end || fetched.next !== partition.next) {
        const id = ids.get(topic) ?? (await topicId(leader, topic));
        ids.set(topic, id);
        const recreated = isRecreated(partition.topicId, id);
        if (recreated || fetched.outOfRange) {
          await this.#passLoss(partition, id, recreated);
          continue;
        }
        partition.topicId ||= id;
      }
      partition.fill(fetched, askedAt);
    }
  }

  async #passLoss(at: Partition, id: string, recreated: boolean): Promise<void> {
    const { client, config, notices } = this.#parts;
    const { topic, partition, offset } = at;
    const first = (await client.offsets(topic, "earliest")).get(partition) ?? 0;
    const loss = describeLoss(at, first, recreated, config);
    if (config.onLoss === "stop") throw new InputError(loss);
    notices.raise(`loss:${at.key}`, loss, { topic, partition, offset, resumedAt: first });
    at.seek({ topicId: id, offset: first });
  }

  async #store({ events, deadLetters = [] }: SourceBatch): Promise<void> {
    const { sink, commits, notices } = this.#parts;
    const cursors = [...this.#partitions.values()]
      .map((partition) => ({ key: partition.key, from: partition.stored, to: formatCursor(partition) }))
      .filter(({ from, to }) => from !== to);
    this.#busy = cursors.length > 0;
    const raised = notices.unstored();
    if (!this.#busy && events.length === 0 && raised.cursors.length === 0) return;
    const batch = {
      events,
      cursors: [...cursors, ...raised.cursors],
      deadLetters: [...raised.deadLetters, ...deadLetters],
    };
    if (!(await sink.append(batch).catch(storeIsDown))) {
      throw new Outage("Another process moved this source's offsets. Reading resumes from them.");
    }
    for (const { key, to } of cursors) (this.#partitions.get(key) as Partition).stored = to;
    notices.stored();
    if (this.#busy) commits.offer(this.#positions());
  }

  #positions() {
    return [...this.#partitions.values()].map(({ topic, partition, offset }) => ({
      topic,
      partition,
      offset,
    }));
  }
}
