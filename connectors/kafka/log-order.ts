/** The order of messages from different partitions. */
import type { Message } from "./fetch.js";

const LSN = Buffer.from('"lsn":');

/** Where in PostgreSQL's log a Debezium message in JSON comes from; 0 for any other message. */
export function logPosition(message: Message): number {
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

/** Whether the message has a position that can be compared with one from this time. */
export const isInLogOf = (message: Message, time: number): boolean =>
  Math.abs(message.time - time) <= SAME_LOG_MS && logPosition(message) > 0;

/** The database's order where it is known, since a whole transaction may be sent within one millisecond. */
export function precedes(a: Message, b: Message): boolean {
  const isComparable = a.topic === b.topic && isInLogOf(a, b.time) && logPosition(b) > 0;
  return isComparable && logPosition(a) !== logPosition(b)
    ? logPosition(a) < logPosition(b)
    : a.time < b.time;
}
