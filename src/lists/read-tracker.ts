import type { Network } from "../network/network.js";
import type { Store } from "../store/store.js";

const SEND_MS = 100;
const NODES_PER_NOTE = 2000;

/** A person's reads are noted once in this time. */
const repeatMs = (activeSeconds: number): number => Math.min(100 * activeSeconds, 600_000);

/** How long after its note a read counts, so that the reads which were not noted count in full. */
export const activeMs = (activeSeconds: number): number =>
  Math.ceil(1000 * activeSeconds + repeatMs(activeSeconds));

export class ReadTracker {
  readonly #store: Store;
  readonly #network: Network;
  readonly #activeSeconds: number;
  readonly #noted = new Set<string>();
  readonly #forgetting: NodeJS.Timeout;
  #unsent: string[] = [];
  #sending?: NodeJS.Timeout;

  constructor(store: Store, network: Network, activeSeconds: number) {
    this.#store = store;
    this.#network = network;
    this.#activeSeconds = activeSeconds;
    this.#forgetting = setInterval(() => this.#noted.clear(), repeatMs(activeSeconds)).unref();
    network.feed.add(this);
  }

  add(id: string): void {
    if (this.#noted.has(id) || this.#network.graph.indexOf(id) < 0) return;
    this.#noted.add(id);
    this.#unsent.push(id);
    this.#sending ??= setTimeout(() => this.#send(), SEND_MS).unref();
  }

  /** The planner deletes a removed person's note from the store. */
  removed(id: string): void {
    this.#noted.delete(id);
  }

  stop(): void {
    this.#network.feed.delete(this);
    clearInterval(this.#forgetting);
    clearTimeout(this.#sending);
  }

  #send(): void {
    const ids = this.#unsent;
    this.#unsent = [];
    this.#sending = undefined;
    for (let first = 0; first < ids.length; first += NODES_PER_NOTE) {
      const nodes = ids.slice(first, first + NODES_PER_NOTE);
      // A lost note costs only a search at the next read, which notes it again.
      this.#store.lists.noteReads(nodes, activeMs(this.#activeSeconds)).catch(() => {
        for (const id of nodes) this.#noted.delete(id);
      });
    }
  }
}
