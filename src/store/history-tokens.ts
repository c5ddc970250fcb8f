/**
 * A version names one history. Each log entry has a token, made from the token before it and a random
 * text, so two logs that agree on the token of a version agree on everything up to it.
 */
import { createHash, randomUUID } from "node:crypto";
import type { LogEntry, LoggedEvent } from "../network/events.js";

export const TOKEN_LENGTH = 16;
/** Redis keeps the tokens of this many versions, however far the log is trimmed. */
export const TOKENS_KEPT = 10_000;

/** The token is empty for a version that format 1 wrote, and for a graph file's first snapshot. */
export interface Position {
  readonly version: number;
  readonly token: string;
}

export const nextToken = (previous: string): string =>
  createHash("sha256").update(previous).update(randomUUID()).digest("hex").slice(0, TOKEN_LENGTH);

export const PROTECTING_OPS: ReadonlySet<string> = new Set([
  "block",
  "unblock",
  "opt-out",
  "opt-in",
  "suspend",
  "unsuspend",
  "erase",
  "rename",
]);

/** What one process has read from, or written to, one opened store. */
export class SeenHistory {
  newest: Position = { version: 0, token: "" };
  /**
   * The blocks, opt-outs, suspensions, renames and erasures that this process wrote and its replica has yet to read. If the log
   * loses them first, this is their only copy.
   */
  unread: Pick<LogEntry, "version" | "origin" | "events">[] = [];

  advance({ version, token = "" }: { readonly version: number; readonly token?: string }): void {
    if (version >= this.newest.version) this.newest = { version, token };
  }

  wrote(position: Position, origin: string, all: readonly LoggedEvent[]): void {
    this.advance(position);
    const events = all.filter(({ op }) => PROTECTING_OPS.has(op));
    if (events.length > 0) this.unread.push({ version: position.version, origin, events });
  }

  /** The replica has reached this version. */
  applied(version: number): void {
    this.unread = this.unread.filter((entry) => entry.version > version);
  }
}

/** Whether a log with this head, and this token at the position's version, has lost that position. */
export function hasLost(
  log: { head: number; token: string | undefined },
  { version, token }: Position,
): boolean {
  if (log.head < version) return true;
  if (log.token !== undefined) return log.token !== token;
  return token !== "" && log.head - version < TOKENS_KEPT;
}
