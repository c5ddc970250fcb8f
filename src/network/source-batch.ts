/** What a source hands to the log in one atomic step. */
import type { LoggedEvent } from "./events.js";

/** Moves one of a source's cursors, if it still stands at `from` (undefined: not yet set). */
interface CursorMove {
  readonly key: string;
  readonly from: string | undefined;
  readonly to: string;
}

/** A message that could not become events. */
export interface DeadLetter {
  /** Where it came from, such as `{ topic, partition, offset }`. */
  readonly place: Readonly<Record<string, string | number>>;
  /** What is wrong, and the fix. */
  readonly cause: string;
  /** The message as text, or as base64 where it is not UTF-8. */
  readonly payload: string;
  readonly encoding: "utf8" | "base64";
  /** Anything else that `decode` needs in order to try it again, such as the message's key. */
  readonly key?: string;
  /** Those of the message's headers that `decode` reads. */
  readonly headers?: Readonly<Record<string, string>>;
}

export interface SourceBatch {
  readonly events: readonly LoggedEvent[];
  readonly cursors?: readonly CursorMove[];
  readonly deadLetters?: readonly DeadLetter[];
}
