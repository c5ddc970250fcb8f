/** Finds what still names erased people in the store. Snapshots and the log are cleared by new snapshots. */
import type { DeadLetter } from "../../connectors/connector.js";
import type { Network } from "../../src/graph/network.js";
import { parseListRecord } from "../../src/store/list-record.js";
import { MAX_DEAD_LETTERS, type Store } from "../../src/store/store.js";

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

const isWordCharacter = (character = ""): boolean => /[\p{L}\p{N}]/u.test(character);

/** Whether `id` stands in `text` other than as part of a longer word or number. */
function names(text: string, id: string, anywhere: boolean): boolean {
  for (let at = text.indexOf(id); at >= 0; at = text.indexOf(id, at + 1)) {
    if (anywhere || !(isWordCharacter(text[at - 1]) || isWordCharacter(text[at + id.length]))) return true;
  }
  return false;
}

/** Returns a test for whether a dead letter names one of these ids. */
export function letterNaming(erased: Iterable<string>): (letter: DeadLetter) => boolean {
  const spellings = [...erased].flatMap((id) => [id, JSON.stringify(id).slice(1, -1)]);
  return ({ payload, encoding, cause, key = "" }) => {
    const texts = [
      Buffer.from(payload, encoding).toString(),
      cause,
      key,
      Buffer.from(key, "base64").toString(),
    ];
    // A binary message has no word boundaries.
    return spellings.some((id) => texts.some((text, i) => names(text, id, i === 0 && encoding === "base64")));
  };
}

export async function dropDeadLettersNaming(store: Store, erased: Iterable<string>): Promise<void> {
  const letters = (await store.log.deadLetters(MAX_DEAD_LETTERS)).filter(letterNaming(erased));
  if (letters.length > 0) await store.log.removeDeadLetters(letters.map(({ id }) => id));
}
