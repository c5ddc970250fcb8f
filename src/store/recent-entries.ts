/** What a replica remembers of its newest entries, so that after a loss it can tell what the lost ones protected. */
import { fingerprintOf } from "../network/erasures.js";
import { API_ORIGIN, idsOf, type LogEntry, type LoggedEvent, OWN_ORIGIN } from "../network/events.js";
import { type Position, PROTECTING_OPS, TOKENS_KEPT } from "./history-tokens.js";
import type { Log } from "./store.js";

const MOST_KEYS_PER_ENTRY = 100;

interface Recent extends Position {
  readonly time: number;
  /** Undefined if they cannot be listed. */
  readonly keys: readonly string[] | undefined;
  readonly isFromSource?: boolean;
}

/** Where a replica's history and a log's part ways. */
export interface Fork {
  /** The time of the last entry that both have. */
  readonly time: number;
  /** Whether the replica can have this protection from an entry that the log lacks. */
  isLost(protection: LoggedEvent): boolean;
}

const keyOf = (event: LoggedEvent): string => `${event.op} ${idsOf(event).map(fingerprintOf)}`;

function keysOf(events: readonly LoggedEvent[]): string[] | undefined {
  const protecting = events.filter(({ op }) => PROTECTING_OPS.has(op));
  // A rename moves protections that it does not name.
  if (protecting.length > MOST_KEYS_PER_ENTRY || protecting.some(({ op }) => op === "rename"))
    return undefined;
  return protecting.map(keyOf);
}

export class RecentEntries {
  #entries: Recent[];

  constructor({ version, token, time }: Position & { readonly time: number }) {
    this.#entries = [{ version, token, time, keys: [] }];
  }

  add({
    version,
    token = "",
    time,
    origin,
    events,
  }: Pick<LogEntry, "version" | "origin" | "events"> & Partial<LogEntry>): void {
    const isFromSource = origin !== API_ORIGIN && origin !== OWN_ORIGIN;
    this.#entries.push({
      version,
      token,
      time: time ?? 0,
      keys: isFromSource ? undefined : keysOf(events),
      isFromSource,
    });
    if (this.#entries.length > TOKENS_KEPT) this.#entries = this.#entries.slice(TOKENS_KEPT / 2);
  }

  /** Undefined if the log has none of these entries. With `skipsSources`, what sources brought does not count as lost. */
  async forkFrom(log: Log, skipsSources: boolean): Promise<Fork | undefined> {
    const entries = this.#entries;
    // A log that has one entry has all before it.
    let [shared, end] = [0, entries.length];
    while (shared < end) {
      const middle = (shared + end) >> 1;
      const { version, token } = entries[middle];
      if (token !== "" && (await log.tokenAt(version)).token === token) shared = middle + 1;
      else end = middle;
    }
    if (shared === 0) return undefined;
    const lost = entries.slice(shared).filter(({ isFromSource }) => !(skipsSources && isFromSource));
    const isListed = lost.every(({ keys }) => keys);
    const keys = new Set(lost.flatMap((entry) => entry.keys ?? []));
    return {
      time: entries[shared - 1].time,
      isLost: (protection) => !isListed || keys.has(keyOf(protection)),
    };
  }
}
