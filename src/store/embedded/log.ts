import type { LogEntry, LoggedEvent } from "../../network/events.js";
import { cursorField, cursorsOf, encodeDeadLetter, formatFor } from "../formats.js";
import { nextToken } from "../history-tokens.js";
import { type Log, MAX_DEAD_LETTERS } from "../store.js";
import type { Retries } from "./idempotency-keys.js";
import { type LmdbFile, numberIn, padded, type Writer } from "./lmdb-file.js";

/** Stores dead letters under the next numbers, inside a transaction. */
export function addDeadLetters(file: LmdbFile, write: Writer, letters: readonly string[]): void {
  if (letters.length === 0) return;
  let number = numberIn(file, "letters");
  for (const letter of letters.slice(-MAX_DEAD_LETTERS)) write([`dead:${padded(++number)}`, letter]);
  write(["letters", String(number)]);
  const excess = file.count("dead:") - MAX_DEAD_LETTERS;
  if (excess > 0) for (const [id] of file.range("dead:", excess)) write([`dead:${id}`, undefined]);
}

export const entryAt = (file: LmdbFile, version: number): Omit<LogEntry, "version"> | undefined =>
  JSON.parse(file.get(`log:${padded(version)}`) ?? "null") ?? undefined;

/** Appends an entry, inside a transaction, and returns its version. */
export function addEntry(
  file: LmdbFile,
  write: Writer,
  origin: string,
  events: readonly LoggedEvent[],
): number {
  const version = numberIn(file, "head") + 1;
  const token = nextToken(file.get("token") ?? "");
  write(
    ["head", String(version)],
    ["token", token],
    [`ingested:${origin}`, String(numberIn(file, `ingested:${origin}`) + events.length)],
    [`log:${padded(version)}`, JSON.stringify({ origin, time: Date.now(), token, events })],
  );
  return version;
}

export function embeddedLog(
  file: LmdbFile,
  retries: Retries,
  notify: () => void,
  raiseFormat: (needed: number) => Promise<void>,
): Log {
  return {
    async append(origin, { events, cursors = [], deadLetters = [], idempotency }) {
      await raiseFormat(formatFor(events));
      const version = await file.transact((write) => {
        const first = retries.recall(idempotency);
        if (first !== undefined) return first;
        const keyOf = (key: string): string => `cursor:${cursorField(origin, key)}`;
        if (cursors.some(({ key, from }) => (file.get(keyOf(key)) ?? "") !== (from ?? ""))) return undefined;
        for (const { key, to } of cursors) write([keyOf(key), to || undefined]);
        addDeadLetters(
          file,
          write,
          deadLetters.map((letter) => encodeDeadLetter(origin, letter)),
        );
        const head = events.length === 0 ? numberIn(file, "head") : addEntry(file, write, origin, events);
        retries.remember(file, write, idempotency, head);
        return head;
      });
      notify();
      return version;
    },

    recall: async (idempotency) => retries.recall(idempotency),
    retries: () => retries.scan(),

    async tokenAt(version) {
      const head = numberIn(file, "head");
      const token = version === head ? file.get("token") : entryAt(file, version)?.token;
      return { head, token };
    },

    read: async (after, limit) => ({
      head: numberIn(file, "head"),
      entries: (limit === 0 ? [] : file.range("log:", limit, padded(after))).map(([key, entry]) => ({
        version: Number(key),
        ...JSON.parse(entry),
      })),
    }),

    cursors: async () => cursorsOf(file.range("cursor:")),

    // Reads within one turn of the event loop share one transaction.
    checkpoint: async () => ({
      version: numberIn(file, "head"),
      cursors: cursorsOf(file.range("cursor:")),
      deadLetters: file.range("dead:").map(([, letter]) => JSON.parse(letter)),
      paused: file.range("paused:").map(([source]) => source),
    }),

    deadLetters: async (limit) =>
      file
        .range("dead:")
        .reverse()
        .slice(0, limit)
        .map(([id, letter]) => ({ ...JSON.parse(letter), id })),

    removeDeadLetters: (ids) =>
      file.transact((write) => {
        for (const id of ids) if (/^\d{16}$/.test(id)) write([`dead:${id}`, undefined]);
      }),
  };
}
