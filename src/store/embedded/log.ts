import { cursorField, cursorsOf, encodeDeadLetter } from "../formats.js";
import { type Log, MAX_DEAD_LETTERS } from "../store.js";
import type { LmdbFile, Write } from "./lmdb-file.js";

/** Numbers as keys that sort in numeric order. */
export const padded = (number: number): string => String(number).padStart(16, "0");

export const numberIn = (file: LmdbFile, key: string): number => Number(file.get(key) ?? 0);

/** Stores dead letters under the next numbers, inside a transaction. */
export function addDeadLetters(
  file: LmdbFile,
  write: (...writes: Write[]) => void,
  letters: readonly string[],
): void {
  if (letters.length === 0) return;
  let number = numberIn(file, "letters");
  for (const letter of letters.slice(-MAX_DEAD_LETTERS)) write([`dead:${padded(++number)}`, letter]);
  write(["letters", String(number)]);
  const excess = file.count("dead:") - MAX_DEAD_LETTERS;
  if (excess > 0) for (const [id] of file.range("dead:", excess)) write([`dead:${id}`, undefined]);
}

export function embeddedLog(file: LmdbFile, notify: () => void): Log {
  return {
    async append(origin, { events, cursors = [], deadLetters = [] }) {
      const entry = JSON.stringify({ origin, time: Date.now(), events });
      const version = await file.transact((write) => {
        const keyOf = (key: string): string => `cursor:${cursorField(origin, key)}`;
        const add = (key: string, amount: number): number => {
          const sum = numberIn(file, key) + amount;
          write([key, String(sum)]);
          return sum;
        };
        if (cursors.some(({ key, from }) => (file.get(keyOf(key)) ?? "") !== (from ?? ""))) return undefined;
        for (const { key, to } of cursors) write([keyOf(key), to || undefined]);
        addDeadLetters(
          file,
          write,
          deadLetters.map((letter) => encodeDeadLetter(origin, letter)),
        );
        if (events.length === 0) return numberIn(file, "head");
        const head = add("head", 1);
        add(`ingested:${origin}`, events.length);
        write([`log:${padded(head)}`, entry]);
        return head;
      });
      notify();
      return version;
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
