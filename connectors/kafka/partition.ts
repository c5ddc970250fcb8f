import { type Cursor, cursorKey, parseCursor } from "./cursor.js";
import type { Fetched, Message } from "./fetch.js";
import { logPosition, precedes } from "./log-order.js";

/** One partition as it is being read: its stored cursor, and the messages fetched beyond it. */
export class Partition {
  readonly key: string;
  topicId = "";
  /** The end of the partition when the broker last told us; unknown until then. */
  end: number | undefined;
  /** The message before `offset`, if this reader took it. */
  last: Message | undefined;
  #messages: Message[] = [];
  #taken = 0;
  #next = 0;
  #resume = 0;
  /** Where the partition ended at some time, until it has been read that far. */
  #goal: { readonly written: number; readonly at: number } | undefined;
  #readThrough = 0;
  #written = 0;
  #waitingSince = 0;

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

  /** The offset to resume from once all taken messages are stored. It lies before any gap in front of `head`, so that the gap is noticed again. */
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
    return Math.max(this.#written - this.offset, 0);
  }

  /** The messages behind an open transaction, and since when the same transaction has been seen to hold them up. */
  get waiting(): { messages: number; since: number } {
    return { messages: this.#written - (this.end ?? 0), since: this.#waitingSince };
  }

  seek({ topicId, offset }: Cursor): void {
    this.topicId = topicId;
    this.end = undefined;
    this.last = undefined;
    this.#goal = undefined;
    this.#written = 0;
    this.#next = offset;
    this.#messages = [];
    this.#taken = 0;
  }

  /** The time up to which every message that was written has been taken, in Unix milliseconds. */
  get readThrough(): number {
    if (this.#goal !== undefined && this.offset >= this.#goal.written) {
      this.#readThrough = this.#goal.at;
      this.#goal = undefined;
    }
    return this.#readThrough;
  }

  fill({ messages, next, end, written }: Fetched, askedAt: number): void {
    if (end !== this.end || this.#written === end) this.#waitingSince = askedAt;
    this.#written = written;
    this.#goal ??= { written, at: askedAt };
    if (this.head === undefined) this.#resume = this.#next;
    this.#messages = this.#messages.slice(this.#taken).concat(messages);
    this.#taken = 0;
    this.#next = next;
    this.end = end;
  }

  take(): Message {
    const message = this.#messages[this.#taken++];
    this.#resume = message.offset + 1;
    this.last = message;
    // A tombstone has no position of its own, and follows its delete.
    if (this.head?.value === null) this.head.logPosition = logPosition(message);
    return message;
  }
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
  isLast: (message: Message) => boolean = () => false,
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
    if (oldest.starved || isLast(first as Message)) break;
  }
  return taken;
}
