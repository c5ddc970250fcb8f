import { type Cursor, cursorKey, parseCursor } from "./cursor.js";
import type { Fetched, Message } from "./fetch.js";

/** One partition as it is being read: its stored cursor, and the messages fetched beyond it. */
export class Partition {
  readonly key: string;
  topicId = "";
  /** The end of the partition when the broker last told us; unknown until then. */
  end: number | undefined;
  #messages: Message[] = [];
  #taken = 0;
  #next = 0;
  #resume = 0;

  constructor(
    readonly topic: string,
    readonly partition: number,
    /** The cursor's text as the sink holds it. */
    public stored: string | undefined,
  ) {
    this.key = cursorKey(topic, partition);
    if (stored !== undefined) this.seek(parseCursor(this.key, stored));
  }

  /** The next message in hand. */
  get head(): Message | undefined {
    return this.#messages[this.#taken];
  }

  /** The offset to resume from once all taken messages are stored. A gap before `head` is met again. */
  get offset(): number {
    return this.head === undefined ? this.#next : this.#resume;
  }

  /** Where to fetch next. */
  get next(): number {
    return this.#next;
  }

  /** The broker holds more than has been fetched. */
  get isBehind(): boolean {
    return this.end === undefined || this.#next < this.end;
  }

  get inHand(): number {
    return this.#messages.length - this.#taken;
  }

  /** The time of the last message in hand. */
  get newest(): number {
    return this.head === undefined
      ? Number.NEGATIVE_INFINITY
      : this.#messages[this.#messages.length - 1].time;
  }

  /** The broker may hold a message that is older than those in hand of other partitions. */
  get starved(): boolean {
    return this.head === undefined && this.isBehind;
  }

  get lag(): number {
    return Math.max((this.end ?? 0) - this.offset, 0);
  }

  seek({ topicId, offset }: Cursor): void {
    this.topicId = topicId;
    this.end = undefined;
    this.#next = offset;
    this.#messages = [];
    this.#taken = 0;
  }

  fill({ messages, next, end }: Pick<Fetched, "messages" | "next" | "end">): void {
    if (this.head === undefined) this.#resume = this.#next;
    this.#messages = this.#messages.slice(this.#taken).concat(messages);
    this.#taken = 0;
    this.#next = next;
    this.end = end;
  }

  take(): Message {
    const message = this.#messages[this.#taken++];
    this.#resume = message.offset + 1;
    // A tombstone has no position of its own, and follows its delete.
    if (this.head?.value === null) this.head.logPosition = logPosition(message);
    return message;
  }
}

const LSN = Buffer.from('"lsn":');

/** Where in PostgreSQL's log a Debezium message in JSON comes from; 0 for any other message. */
function logPosition(message: Message): number {
  if (message.logPosition === undefined) {
    const { value } = message;
    const at = value?.lastIndexOf(LSN) ?? -1;
    const digits = at < 0 ? "" : (value as Buffer).toString("latin1", at + LSN.length, at + LSN.length + 24);
    message.logPosition = Number.parseInt(digits, 10) || 0;
  }
  return message.logPosition;
}

/** Further apart than this, two messages may be from different servers, whose logs cannot be compared. */
const SAME_LOG_MS = 60_000;

/** The database's order where it is known, since a whole transaction may be sent within one millisecond. */
function precedes(a: Message, b: Message): boolean {
  const isComparable =
    a.topic === b.topic &&
    Math.abs(a.time - b.time) <= SAME_LOG_MS &&
    logPosition(a) > 0 &&
    logPosition(b) > 0;
  return isComparable && logPosition(a) !== logPosition(b)
    ? logPosition(a) < logPosition(b)
    : a.time < b.time;
}

/**
 * Takes up to `limit` messages no newer than `until`, each partition in its order and the oldest head
 * first. It stops at a starved partition, so a backlog is applied in the order of its timestamps however it was fetched:
 * a delete does not overtake its edge after partitions were added, or where keys are missing.
 */
export function takeInOrder(
  partitions: readonly Partition[],
  limit: number,
  until = Number.POSITIVE_INFINITY,
): Message[] {
  const taken: Message[] = [];
  if (partitions.some(({ starved }) => starved)) return taken;
  const ready = partitions.filter(({ head }) => head !== undefined);
  while (taken.length < limit) {
    let oldest: Partition | undefined;
    let first: Message | undefined;
    for (const partition of ready) {
      const { head } = partition;
      if (head === undefined || (first !== undefined && !precedes(head, first))) continue;
      oldest = partition;
      first = head;
    }
    if (oldest === undefined || (first as Message).time > until) break;
    taken.push(oldest.take());
    if (oldest.starved) break;
  }
  return taken;
}
