/** Finds what still names erased people in the store. Snapshots and the log are cleared by new snapshots. */
import type { Network } from "../../src/network/network.js";
import { parseListRecord } from "../../src/store/list-record.js";
import { MAX_DEAD_LETTERS, type Store } from "../../src/store/store.js";
import { letterNaming } from "./letter-naming.js";

/** The nodes whose stored lists name someone who is not in the graph. */
export async function listsNamingErased(store: Store, { graph }: Network): Promise<string[]> {
  const owners: string[] = [];
  for await (const lists of store.lists.scan()) {
    for (const [owner, text] of lists) {
      const { neighbors, suggestions } = parseListRecord(text);
      const isGone = ([id]: readonly [string, ...number[]]): boolean => graph.indexOf(id) < 0;
      if (graph.indexOf(owner) < 0 || neighbors.some(isGone) || suggestions.some(isGone)) owners.push(owner);
    }
  }
  return owners;
}

export async function dropDeadLettersNaming(store: Store, erased: Iterable<string>): Promise<void> {
  const letters = (await store.log.deadLetters(MAX_DEAD_LETTERS)).filter(letterNaming(erased));
  if (letters.length > 0) await store.log.removeDeadLetters(letters.map(({ id }) => id));
}
