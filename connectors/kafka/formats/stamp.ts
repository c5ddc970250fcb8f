/** An event's place in its source's order. */
import { InputError } from "../../../src/common/errors.js";
import { momentOf } from "../../../src/common/time.js";
import type { GraphEvent, OrderedEvent } from "../../../src/network/events.js";
import { shown, textOf } from "../../tables/row.js";
import type { KafkaSource } from "../settings.js";
import type { Paths } from "./paths.js";

/** An event from further ahead would win over everything until its time comes. */
const MOST_AHEAD_MS = 86_400_000;
/** Older than any event. A smaller number is a sequence, or a time that was never set. */
const EARLIEST_MS = Date.UTC(1980, 0);

export const timePathOf = ({ fields }: KafkaSource): string | undefined =>
  fields.time ?? (fields.sequence === undefined ? "time" : undefined);

function required(paths: Paths, path: string, setting: string): unknown {
  const value = paths.attribute(path);
  if (value !== undefined) return value;
  throw new InputError(
    `The event has no "${path}", so its order is unknown. Fix its producer, or set fields.${setting}.`,
  );
}

function microsecondsAt(paths: Paths, path: string): number {
  const value = required(paths, path, "time");
  const at = momentOf(value)?.at ?? Number.NaN;
  if (!(at > EARLIEST_MS && at < Date.now() + MOST_AHEAD_MS)) {
    const problem = at > EARLIEST_MS ? "is more than a day ahead" : "is neither ISO text nor a Unix time";
    throw new InputError(
      `The time ${shown(value)} in "${path}" ${problem}. Fix its producer, or set fields.time.`,
    );
  }
  // ISO text may have digits beyond the milliseconds, which Date drops.
  const finer =
    typeof value === "string" && value.length > 23 && value[23] !== "Z"
      ? /:\d\d\.\d{3}(\d{1,3})/.exec(value)?.[1]
      : undefined;
  return Math.round(1000 * at) + (finer === undefined ? 0 : Number(finer.padEnd(3, "0")));
}

function sequenceAt(paths: Paths, path: string): number | string {
  const value = required(paths, path, "sequence");
  const digits = textOf(value);
  if (/^\d+$/.test(digits) && BigInt(digits) < 2n ** 63n)
    return Number.isSafeInteger(Number(digits)) ? Number(digits) : digits;
  throw new InputError(
    `The sequence ${shown(value)} in "${path}" is not a whole number from 0 to 2^63 - 1. Fix its producer, or set fields.sequence.`,
  );
}

/** Gives one message's events its place in the order. An edge without a time of its own takes the message's. */
export function stamped(
  events: GraphEvent[],
  paths: Paths,
  config: KafkaSource,
): (GraphEvent | OrderedEvent)[] {
  const needsOrder = ({ op }: Pick<GraphEvent, "op">): boolean => op !== "erase" && op !== "add-node";
  if (!events.some(needsOrder)) return events;
  const [timePath, { sequence }] = [timePathOf(config), config.fields];
  const hasTime =
    sequence === undefined || (timePath !== undefined && paths.attribute(timePath) !== undefined);
  const microseconds = hasTime ? microsecondsAt(paths, timePath as string) : undefined;
  const order = sequence === undefined ? (microseconds as number) : sequenceAt(paths, sequence);
  for (const event of events as { op: GraphEvent["op"]; time?: unknown; order?: number | string }[]) {
    if (!needsOrder(event)) continue;
    if (microseconds && (event.op === "upsert" || event.op === "delete"))
      event.time ??= Math.floor(microseconds / 1e6);
    event.order = order;
  }
  return events;
}
