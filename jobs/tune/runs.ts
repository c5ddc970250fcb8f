/** When tuning runs, and the results of the last runs, which the store keeps as one note. */
import type { Store } from "../../src/store/store.js";

const NOTE = "tuning";
const KEPT_RUNS = 30;

export interface TuningRun {
  /** When it ended, in Unix milliseconds. */
  readonly time: number;
  readonly adopted: boolean;
  /** On held-out edges, as shares. Absent if the run did not get as far as comparing. */
  readonly recall?: number;
  readonly currentRecall?: number;
  readonly horizon?: number;
  readonly message: string;
}

/** Calls `run` at this interval, one call at a time, until the signal aborts. The first ever is at once. */
export type Schedule = (everyMs: number, run: () => Promise<void>, signal: AbortSignal) => Promise<void>;

/** Newest first. */
export async function tuningRuns({ control }: Store): Promise<TuningRun[]> {
  return JSON.parse((await control.notes()).get(NOTE) ?? "[]");
}

/** Safe to repeat. */
export async function recordRun(store: Store, run: TuningRun): Promise<void> {
  const earlier = (await tuningRuns(store)).filter(({ time }) => time !== run.time);
  await store.control.note(NOTE, JSON.stringify([run, ...earlier].slice(0, KEPT_RUNS)));
}
