/** The many ways in which applications keep a time in Neo4j. */
import neo4j from "neo4j-driver";

const HOUR_MS = 3_600_000;
/** A local day ends at most this long after the same date begins in UTC. */
const LOCAL_DAY_MS = 36 * HOUR_MS;
/** 1973 in milliseconds, and the year 5138 in seconds. */
export const SMALLEST_MILLISECONDS = 1e11;

const ISO = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:?\d\d)?(?:\[.+\])?)?$/;

/** A time, as the first and the last Unix millisecond that it can stand for. */
export interface Moment {
  /** A time without a zone counts as UTC here. */
  readonly at: number;
  readonly latest: number;
}

/** A datetime or a date as ISO text. Any other value stays as it is. */
export function isoOf(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (neo4j.isDateTime(value)) return value.toStandardDate().toJSON() ?? String(value);
  return neo4j.isLocalDateTime(value) || neo4j.isDate(value) ? String(value) : value;
}

/** Seconds, milliseconds, microseconds and nanoseconds since 1973 differ in size. */
function numberMoment(count: number): Moment | undefined {
  if (!Number.isFinite(count)) return undefined;
  if (count < SMALLEST_MILLISECONDS) return { at: count * 1000, latest: count * 1000 + 999 };
  let at = count;
  while (at >= SMALLEST_MILLISECONDS * 1000) at /= 1000;
  return { at, latest: at };
}

/** The time that a number, a text, a datetime or a date stands for, if any. */
export function momentOf(value: unknown): Moment | undefined {
  const plain = isoOf(value);
  if (typeof plain === "number" || typeof plain === "bigint") return numberMoment(Number(plain));
  if (typeof plain !== "string") return undefined;
  if (/^\d+(\.\d+)?$/.test(plain)) return numberMoment(Number(plain));
  const [, date, time, zone] = ISO.exec(plain) ?? [];
  const at = Date.parse(`${date}T${time ?? "00:00"}${zone ?? "Z"}`);
  if (date === undefined || Number.isNaN(at)) return undefined;
  return { at, latest: at + (zone ? 999 : time ? 12 * HOUR_MS : LOCAL_DAY_MS) };
}

/** Writes Unix milliseconds as a value that is at most every time of its own kind from then on. */
export type TimeForm = (ms: number) => unknown;

const utc = (ms: number) => neo4j.types.DateTime.fromStandardDate(new Date(ms));
const dayBefore = (ms: number): string => new Date(ms - LOCAL_DAY_MS).toISOString().slice(0, 10);
const partsOf = (date: string) => date.split("-").map(Number) as [number, number, number];

export const MILLISECONDS: TimeForm = (ms) => BigInt(Math.floor(ms));

/**
 * Cypher compares only like with like, and drops the other rows without a word. A form that also lets
 * through another's rows, as seconds do with milliseconds, stands before that one.
 */
export const TIME_FORMS: readonly TimeForm[] = [
  (ms) => String(Math.floor(ms / 1000)),
  dayBefore,
  (ms) => new neo4j.types.Date(...partsOf(dayBefore(ms))),
  (ms) => new neo4j.types.LocalDateTime(...partsOf(dayBefore(ms)), 0, 0, 0, 0),
  (ms) => utc(ms - 1000),
  (ms) => BigInt(Math.floor(ms / 1000)),
  MILLISECONDS,
];
