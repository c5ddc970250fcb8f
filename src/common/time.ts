/** Times as outsiders write them. Edges keep whole Unix seconds in 32 bits, which last until 2106. */

const LATEST_SECOND = 2 ** 32 - 1;
const ISO = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d(?::?\d\d)?)?)?$/i;

/** Unix milliseconds, or NaN. A time without a zone is in UTC, so that every process reads it alike. */
export function isoMilliseconds(text: string): number {
  const [, day, clock = "00:00", zone = "Z"] = ISO.exec(text) ?? [];
  // Date.parse would take 30 February for a day in March.
  if (day === undefined || new Date(day).getUTCDate() !== Number(day.slice(8))) return Number.NaN;
  const offset = zone.length > 1 ? `${zone.slice(0, 3)}:${zone.slice(3).replace(":", "") || "00"}` : "Z";
  return Date.parse(`${day}T${clock}${offset}`);
}

/**
 * The seconds that an edge keeps, or 0 for no time. A number counts seconds, milliseconds, microseconds
 * or nanoseconds, whichever first gives a time before the year 5000.
 */
export function edgeSeconds(time: string | number | undefined): number {
  let seconds = typeof time === "string" ? isoMilliseconds(time) / 1000 : (time ?? Number.NaN);
  if (!Number.isFinite(seconds)) return 0;
  while (typeof time === "number" && seconds >= 1e11) seconds /= 1000;
  return Math.min(LATEST_SECOND, Math.max(1, Math.floor(seconds)));
}

/** Why `time` is no time, or undefined if it is one. */
export function timeProblem(time: string | number): string | undefined {
  return edgeSeconds(time) === 0 ? 'must be an ISO time, such as "2026-03-01T12:00:00Z"' : undefined;
}
