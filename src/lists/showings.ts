/** Whom one person was shown and has ignored, as the store keeps it. docs/stored-formats.md describes it. */
import { InputError } from "../common/errors.js";

const FORMAT = 1;
/** A record keeps the people shown last, and no more than this many. */
const MOST_REMEMBERED = 100;

export interface Showing {
  /** Ignored showings as of `seconds`. */
  readonly count: number;
  /** The Unix second of the last one, the log's version then, and the ranker behind it. */
  readonly seconds: number;
  readonly version: number;
  readonly ranker: string;
}

/** By the `textHash` of the shown person's id, oldest first. A hash keeps the size fixed and the id out. */
export type Showings = Map<number, Showing>;

type Stored = readonly [
  format: number,
  rankers: string[],
  entries: [hash: number, count: number, seconds: number, version: number, ranker: number][],
];

export function parseShowings(text: string | undefined): Showings {
  if (text === undefined) return new Map();
  const [format, rankers, entries]: Stored = JSON.parse(text);
  if (format !== FORMAT) {
    throw new InputError(
      `Stored impressions have format ${format}, and this granch reads format ${FORMAT}. Upgrade granch.`,
    );
  }
  return new Map(
    entries.map(([hash, count, seconds, version, ranker]) => [
      hash,
      { count, seconds, version, ranker: rankers[ranker] },
    ]),
  );
}

/** Undefined for a record with nothing in it. */
export function encodeShowings(showings: Showings): string | undefined {
  const kept = [...showings].slice(-MOST_REMEMBERED);
  if (kept.length === 0) return undefined;
  const rankers = [...new Set(kept.map(([, { ranker }]) => ranker))];
  const stored: Stored = [
    FORMAT,
    rankers,
    kept.map(([hash, { count, seconds, version, ranker }]) => [
      hash,
      count,
      seconds,
      version,
      rankers.indexOf(ranker),
    ]),
  ];
  return JSON.stringify(stored);
}

/** How many showings still count at `now`, in Unix milliseconds: one is forgotten every `days`. */
export function countAt(showing: Showing | undefined, now: number, days: number): number {
  if (showing === undefined) return 0;
  const forgotten = Math.floor(Math.max(0, now / 1000 - showing.seconds) / (86_400 * days));
  return Math.max(0, showing.count - forgotten);
}
