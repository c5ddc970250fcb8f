/** The many ways in which applications keep a time in Neo4j. */

import neo4j from "neo4j-driver";
import { LOCAL_DAY_MS, type Moment, momentOf } from "../../src/common/time.js";

/** A datetime or a date as ISO text. Any other value stays as it is. */
export function isoOf(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (neo4j.isDateTime(value)) return value.toStandardDate().toJSON() ?? String(value);
  return neo4j.isLocalDateTime(value) || neo4j.isDate(value) ? String(value) : value;
}

/** The time that a number, a text, a datetime or a date stands for, if any. */
export const momentIn = (value: unknown): Moment | undefined => momentOf(isoOf(value));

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
