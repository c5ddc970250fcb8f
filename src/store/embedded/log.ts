import { cursorField, cursorsOf, encodeDeadLetter } from "../formats.js";
import { type Log, MAX_DEAD_LETTERS } from "../store.js";
import type { Vault, Write } from "./vault.js";

/** Numbers as keys that sort in numeric order. */
export const padded = (number: number): string => String(number).padStart(16, "0");

export const numberIn = (vault: Vault, key: string): number => Number(vault.get(key) ?? 0);

/** Stores dead letters under the next numbers, inside a transaction. */
export function bury(vault: Vault, write: (...writes: Write[]) => void, letters: readonly string[]): void {
  if (letters.length === 0) return;
  let number = numberIn(vault, "letters");
  for (const letter of letters.slice(-MAX_DEAD_LETTERS)) write([`dead:${padded(++number)}`, letter]);
  write(["letters", String(number)]);
  const excess = vault.count("dead:") - MAX_DEAD_LETTERS;
  if (excess > 0) for (const [id] of vault.range("dead:", excess)) write([`dead:${id}`, undefined]);
}

export function embeddedLog(vault: Vault, notify: () => void): Log {
  return {
    async append(origin, { events, cursors = [], deadLetters = [] }) {
      const entry = JSON.stringify({ origin, time: Date.now(), events });
      const version = await vault.transact((write) => {
        const keyOf = (key: string): string => `cursor:${cursorField(origin, key)}`;
        const add = (key: string, amount: number): number => {
          const sum = numberIn(vault, key) + amount;
          write([key, String(sum)]);
          return sum;
        };
        if (cursors.some(({ key, from }) => (vault.get(keyOf(key)) ?? "") !== (from ?? ""))) return undefined;
        for (const { key, to } of cursors) write([keyOf(key), to || undefined]);
        bury(
          vault,
          write,
          deadLetters.map((letter) => encodeDeadLetter(origin, letter)),
        );
        if (events.length === 0) return numberIn(vault, "head");
        const head = add("head", 1);
        add(`ingested:${origin}`, events.length);
        write([`log:${padded(head)}`, entry]);
        return head;
      });
      notify();
      return version;
    },

    read: async (after, limit) => ({
      head: numberIn(vault, "head"),
      entries: (limit === 0 ? [] : vault.range("log:", limit, padded(after))).map(([key, entry]) => ({
        version: Number(key),
        ...JSON.parse(entry),
      })),
    }),

    cursors: async () => cursorsOf(vault.range("cursor:")),

    // Reads within one turn of the event loop share one transaction.
    checkpoint: async () => ({
      version: numberIn(vault, "head"),
      cursors: cursorsOf(vault.range("cursor:")),
      deadLetters: vault.range("dead:").map(([, letter]) => JSON.parse(letter)),
      paused: vault.range("paused:").map(([source]) => source),
    }),

    deadLetters: async (limit) =>
      vault
        .range("dead:")
        .reverse()
        .slice(0, limit)
        .map(([id, letter]) => ({ ...JSON.parse(letter), id })),

    removeDeadLetters: (ids) =>
      vault.transact((write) => {
        for (const id of ids) if (/^\d{16}$/.test(id)) write([`dead:${id}`, undefined]);
      }),
  };
}
