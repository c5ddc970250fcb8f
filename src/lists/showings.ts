/** Whom one person was shown and has ignored, as the store keeps it. docs/stored-formats.md describes it. */
import { InputError } from "../common/errors.js";

const FORMAT = 1;
/** A record keeps the people shown last, and no more than this many. */
const MOST_REMEMBERED = 100;

export const OUTCOMES = ["shown", "accepted", "requested", "befriended"] as const;
export type Outcome = (typeof OUTCOMES)[number];

/** Counts showings, over a ranker's whole life. */
export const counterOf = (outcome: Outcome, ranker: string): string => `${outcome}:${ranker}`;
/** Counts people, in the experiment that began at this version. */
export const experimentCounter = (since: number, outcome: Outcome, ranker: string): string =>
  `experiment:${since}:${counterOf(outcome, ranker)}`;

export interface Showing {
  /** Ignored showings as of `seconds`. */
  readonly count: number;
  /** The Unix second of the last one, the log's version then, and the ranker behind it. */
  readonly seconds: number;
  readonly version: number;
  readonly ranker: string;
  /** A request has followed, and a friendship still may. */
  readonly isRequested?: boolean;
}

/** By the `textHash` of the shown person's id, oldest first. A hash keeps the size fixed and the id out. */
export class Showings extends Map<number, Showing> {
  /** The experiment that the person last counted in, and a bit for each of `OUTCOMES` that they counted for. */
  counted?: readonly [since: number, outcomes: number];
}

type Stored = readonly [
  format: number,
  rankers: string[],
  entries: [hash: number, count: number, seconds: number, version: number, ranker: number, isRequested?: 1][],
  counted?: Showings["counted"],
];

export function parseShowings(text: string | undefined): Showings {
  const showings = new Showings();
  if (text === undefined) return showings;
  const [format, rankers, entries, counted]: Stored = JSON.parse(text);
  if (format !== FORMAT) {
    throw new InputError(
      `Stored impressions have format ${format}, and this granch reads format ${FORMAT}. Upgrade granch.`,
    );
  }
  for (const [hash, count, seconds, version, ranker, isRequested] of entries)
    showings.set(hash, { count, seconds, version, ranker: rankers[ranker], isRequested: isRequested === 1 });
  showings.counted = counted;
  return showings;
}

/** Undefined for a record with nothing in it. */
export function encodeShowings(showings: Showings): string | undefined {
  const kept = [...showings].slice(-MOST_REMEMBERED);
  if (kept.length === 0 && !showings.counted) return undefined;
  const rankers = [...new Set(kept.map(([, { ranker }]) => ranker))];
  const entries = kept.map(([hash, { count, seconds, version, ranker, isRequested }]) => [
    hash,
    count,
    seconds,
    version,
    rankers.indexOf(ranker),
    ...(isRequested ? [1] : []),
  ]);
  return JSON.stringify([FORMAT, rankers, entries, ...(showings.counted ? [showings.counted] : [])]);
}

/** How many showings still count at `now`, in Unix milliseconds: one is forgotten every `days`. */
export function countAt(showing: Showing | undefined, now: number, days: number): number {
  if (showing === undefined) return 0;
  const forgotten = Math.floor(Math.max(0, now / 1000 - showing.seconds) / (86_400 * days));
  return Math.max(0, showing.count - forgotten);
}
