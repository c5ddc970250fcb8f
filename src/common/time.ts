/** Times as outsiders write them. Edges keep whole Unix seconds in 32 bits, which last until 2106. */

const LATEST_SECOND = 2 ** 32 - 1;
const ISO = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d(?::?\d\d)?)?)?$/i;
/** What nearly all producers write, on a day that every month has. */
const USUAL = /^\d{4}-\d\d-([01]\d|2[0-8])T\d\d:\d\d:\d\d(\.\d+)?Z$/;

/** Unix milliseconds, or NaN. A time without a zone is in UTC, so that every process reads it alike. */
export function isoMilliseconds(text: string): number {
  if (USUAL.test(text)) return Date.parse(text);
  const [, day, clock = "00:00", zone = "Z"] = ISO.exec(text) ?? [];
  // Date.parse would take 30 February for a day in March.
  if (day === undefined || new Date(day).getUTCDate() !== Number(day.slice(8))) return Number.NaN;
  const offset = zone.length > 1 ? `${zone.slice(0, 3)}:${zone.slice(3).replace(":", "") || "00"}` : "Z";
  return Date.parse(`${day}T${clock}${offset}`);
}

/** 1973 in milliseconds, and the year 5138 in seconds. */
export const SMALLEST_MILLISECONDS = 1e11;

/** A Unix time counts seconds, milliseconds, microseconds or nanoseconds, and its size tells which. */
export const unitsPerSecond = (count: number): number =>
  count >= 1e17 ? 1e9 : count >= 1e14 ? 1e6 : count >= SMALLEST_MILLISECONDS ? 1e3 : 1;

/** A time, as the first and the last Unix millisecond that it can stand for. */
export interface Moment {
  /** A time without a zone counts as UTC here. */
  readonly at: number;
  readonly latest: number;
}

const HOUR_MS = 3_600_000;
/** A local day ends at most this long after the same date begins in UTC. */
export const LOCAL_DAY_MS = 36 * HOUR_MS;

/** How much later than its reading in UTC an ISO text may be meant, in milliseconds. */
function uncertaintyOf(text: string): number {
  if (text.endsWith("Z")) return 999;
  const [, , clock, zone] = ISO.exec(text) ?? [];
  return zone ? 999 : clock ? 12 * HOUR_MS : LOCAL_DAY_MS;
}

/** A time as databases and producers write it: a Unix time in any unit, also as digits, or ISO text. */
export function momentOf(value: unknown): Moment | undefined {
  if (typeof value === "string" && !/^\d+(\.\d+)?$/.test(value)) {
    // Java and Neo4j follow the offset with the zone's name in brackets.
    const text = value.endsWith("]") ? value.replace(/\[.*\]$/, "") : value;
    const at = isoMilliseconds(text);
    return Number.isNaN(at) ? undefined : { at, latest: at + uncertaintyOf(text) };
  }
  const count = ["string", "number", "bigint"].includes(typeof value) ? Number(value) : Number.NaN;
  if (!Number.isFinite(count)) return undefined;
  const units = unitsPerSecond(count);
  const at = units === 1 ? 1000 * count : count / (units / 1000);
  return { at, latest: units === 1 ? at + 999 : at };
}

/**
 * The seconds that an edge keeps, or 0 for no time. A number counts seconds, milliseconds, microseconds
 * or nanoseconds, whichever first gives a time before the year 5000.
 */
export function edgeSeconds(time: string | number | undefined): number {
  const seconds = typeof time === "number" ? time / unitsPerSecond(time) : isoMilliseconds(time ?? "") / 1000;
  if (!Number.isFinite(seconds)) return 0;
  return Math.min(LATEST_SECOND, Math.max(1, Math.floor(seconds)));
}

/** Why `time` is no time, or undefined if it is one. */
export function timeProblem(time: string | number): string | undefined {
  return edgeSeconds(time) === 0 ? 'must be an ISO time, such as "2026-03-01T12:00:00Z"' : undefined;
}
