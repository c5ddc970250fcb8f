import type { Network } from "../../../src/network/network.js";
import type { Chunks } from "../bytes/chunks.js";
import type { Journal } from "../journal.js";

export type Reader = (text: Chunks, journal: Journal, head: Head) => Promise<Network>;

/** What a script puts before its JSON, as in `var graph = {`. */
export const ASSIGNMENT = /^\s*((var|let|const) )?[\w.$]+ = (?=\[\s*[{\]]|\{\s*")/;

/** The start of a file, from which its format is told. */
export interface Head {
  /** Whole lines, unless the first is longer than the head. */
  readonly text: string;
  /** The text is all there is. */
  readonly complete: boolean;
  /** In lower case, without its dot. It only settles what the content leaves open. */
  readonly extension: string;
}

/** The first `count` lines that are neither blank nor comments, trimmed. */
export function firstLines({ text }: Head, count: number): string[] {
  const lines: string[] = [];
  for (const [line] of text.matchAll(/^[ \t]*[^\s#%].*/gm)) if (lines.push(line.trim()) === count) break;
  return lines;
}
