/** Removes people who have left the graph from all that the store holds beside the log and the snapshots. */

import { ChangeSignal } from "../../src/common/waiting.js";
import { Impressions } from "../../src/lists/impressions.js";
import { parseListRecord } from "../../src/store/list-record.js";
import { persist } from "../../src/store/persist.js";
import { MAX_DEAD_LETTERS } from "../../src/store/store.js";
import type { LeaderParts } from "../leader/leader-parts.js";
import type { WriteBack } from "../write-back/write-back.js";
import { letterNaming } from "./letter-naming.js";

export class ErasureSweep {
  /** Only the planner may delete lists. Its loop discards these people's, and then calls `discarded`. */
  listsToDiscard?: readonly string[];
  readonly #discards = new ChangeSignal();

  constructor(
    private readonly parts: LeaderParts,
    private readonly writeBacks: readonly WriteBack[],
  ) {}

  /** `version` is the last one that names someone who has left. Every step is safe to repeat. */
  async run(erased: readonly string[], version: number, signal: AbortSignal): Promise<void> {
    const { name, store, replica, config, news } = this.parts;
    await persist(signal, () => store.lists.commit(name, { oldestAccepted: version }));
    this.listsToDiscard = await persist(signal, () => this.#listsNamingTheGone());
    news.notify();
    while (this.listsToDiscard && !signal.aborted) await this.#discards.wait(1000, signal);
    await persist(signal, () => this.#dropDeadLetters(erased));
    await persist(signal, () => new Impressions(store, replica, config).erase(erased));
    for (const writeBack of this.writeBacks) await persist(signal, () => writeBack.keepErasures());
  }

  discarded(): void {
    this.listsToDiscard = undefined;
    this.#discards.notify();
  }

  /** The owners of the stored lists that name someone who is not in the graph. */
  async #listsNamingTheGone(): Promise<string[]> {
    const { store, replica } = this.parts;
    const isGone = ([id]: readonly [string, ...number[]]): boolean => replica.network.graph.indexOf(id) < 0;
    const owners: string[] = [];
    for await (const lists of store.lists.scan()) {
      for (const [owner, text] of lists) {
        const { neighbors, suggestions } = parseListRecord(text);
        if (isGone([owner]) || neighbors.some(isGone) || suggestions.some(isGone)) owners.push(owner);
      }
    }
    return owners;
  }

  async #dropDeadLetters(erased: readonly string[]): Promise<void> {
    const { log } = this.parts.store;
    const letters = (await log.deadLetters(MAX_DEAD_LETTERS)).filter(letterNaming(erased));
    if (letters.length > 0) await log.removeDeadLetters(letters.map(({ id }) => id));
  }
}
