import { setImmediate as yieldToOthers } from "node:timers/promises";
import type { Impressions } from "../store.js";
import type { Retries } from "./idempotency-keys.js";
import { type LmdbFile, numberIn } from "./lmdb-file.js";

export function embeddedImpressions(file: LmdbFile, retries: Retries, head: () => number): Impressions {
  return {
    read: async (nodes) => nodes.map((node) => file.get(`impressions:${node}`)),

    swap: (changes, counts, idempotency) =>
      file.transact((write) => {
        if (retries.recall(idempotency) !== undefined) return true;
        if (changes.some(({ node, from }) => file.get(`impressions:${node}`) !== from)) return false;
        for (const { node, to } of changes) write([`impressions:${node}`, to]);
        for (const [name, amount] of Object.entries(counts))
          write([`count:${name}`, String(numberIn(file, `count:${name}`) + amount)]);
        retries.remember(file, write, idempotency, head());
        return true;
      }),

    async *scan() {
      for (const page of file.pages("impressions:")) {
        yield page;
        await yieldToOthers();
      }
    },

    counts: async () =>
      Object.fromEntries(file.range("count:").map(([name, count]) => [name, Number(count)])),
  };
}
