/**
 * A truncation lies in one partition and concerns all of them, and Kafka keeps no order between partitions.
 * So newer rows that were applied before it are read again, and older rows that arrive after it are skipped.
 */

import type { SourceBatch } from "../connector.js";
import type { Notices } from "../notices.js";
import { remembersRows, tableOf } from "../tables/identity.js";
import type { Client } from "./client.js";
import type { Message } from "./fetch.js";
import { isInLogOf, logPosition } from "./log-order.js";
import type { Partition } from "./partition.js";
import type { KafkaSource } from "./settings.js";

/** A topic's last truncation is kept among the cursors, as "TIME POSITION". */
const TRUNCATED = "truncated/";
/** Where the broker sets the timestamps, a later row may have an earlier one. */
const REREAD_MS = 5000;
const OP = Buffer.from('"op":"');
const TRUNCATE = "t".charCodeAt(0);

export class Truncations {
  readonly #config: KafkaSource;
  readonly #client: Client;
  readonly #notices: Notices;
  readonly #applies: boolean;

  constructor(config: KafkaSource, client: Client, notices: Notices) {
    this.#config = config;
    this.#client = client;
    this.#notices = notices;
    this.#applies = config.format === "debezium" && remembersRows(config);
  }

  /** Whether this is a truncation with a log position. It ends its batch, so that no row after it is applied twice. */
  readonly endsBatch = (message: Message): boolean => {
    const { key, value } = message;
    if (!this.#applies || key !== null || value === null) return false;
    // The event's own field comes after the rows' columns.
    const at = value.lastIndexOf(OP);
    return at >= 0 && value[at + OP.length] === TRUNCATE && logPosition(message) > 0;
  };

  markLate(messages: readonly Message[]): void {
    for (const topic of this.#config.topics) {
      const last = this.#notices.kept(TRUNCATED + topic);
      if (last === undefined) continue;
      const [time, position] = last.split(" ").map(Number);
      for (const message of messages) {
        if (message.topic === topic && isInLogOf(message, time))
          message.isTruncated = logPosition(message) < position;
      }
    }
  }

  /** Call it with a batch's last message and its events, before they are stored with the partitions' offsets. */
  async follow(
    final: Message | undefined,
    events: SourceBatch["events"],
    all: readonly Partition[],
  ): Promise<void> {
    if (!this.#applies) return;
    const tables: string[] = [];
    for (const event of events) if (event.op === "truncate") tables.push(event.table);
    if (tables.length === 0) return;
    if (final && !final.isTruncated && this.endsBatch(final)) {
      tables.pop();
      this.#notices.keep(TRUNCATED + final.topic, `${final.time} ${logPosition(final)}`);
      await this.#rewind(final, all);
    }
    for (const topic of this.#config.topics) {
      if (!tables.includes(tableOf(topic, this.#config)) || this.#client.partitions(topic).length < 2)
        continue;
      this.#notices.raise(
        `truncated:${topic}`,
        `The table of ${topic} was truncated by a message without a position in PostgreSQL's log, and the topic has several partitions. Rows that were written within moments of it may be missing, or left over. If there were any, truncate again and take a new snapshot.`,
      );
    }
  }

  async #rewind(truncation: Message, all: readonly Partition[]): Promise<void> {
    const mayBeAhead = ({ topic, partition, last }: Partition): boolean => {
      const position = last ? logPosition(last) : 0;
      const isOther = topic === truncation.topic && partition !== truncation.partition;
      return isOther && (position === 0 || position > logPosition(truncation));
    };
    const ahead = all.filter(mayBeAhead);
    if (ahead.length === 0) return;
    const offsets = await this.#client.offsets(truncation.topic, Math.max(0, truncation.time - REREAD_MS));
    for (const partition of ahead) {
      const offset = offsets.get(partition.partition) ?? -1;
      if (offset >= 0 && offset < partition.offset) partition.seek({ topicId: partition.topicId, offset });
    }
  }
}
