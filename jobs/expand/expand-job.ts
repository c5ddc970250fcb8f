/** The expansion job: claims dirty nodes, has their lists made, and stores them. */
import { giveWay } from "../../src/common/give-way.js";
import type { ListMaker } from "../../src/lists/list-maker.js";
import type { Expansion } from "../../src/proximity/types.js";
import { entriesOf } from "../../src/store/list-entries.js";
import type { ListRecord } from "../../src/store/list-record.js";
import type { Lists, SavedList } from "../../src/store/list-store.js";
import type { Replica } from "../../src/store/replica.js";
import { Pace } from "./pace.js";

/** Long enough that the queue's own round trips hardly count, short enough for a quick stop. */
const JOB_MS = 250;

interface JobParts {
  readonly lists: Pick<Lists, "claim" | "save">;
  readonly replica: Replica;
  readonly maker: ListMaker;
  readonly threads: number;
  readonly leaseMs: number;
  observe(expansion: Expansion): void;
  /** The store's clock. */
  now(): number;
}

export class ExpandJob {
  readonly #pace: Pace;

  constructor(private readonly parts: JobParts) {
    this.#pace = new Pace(parts.replica);
  }

  /** Does batch after batch for a while. Returns whether more work is likely to be waiting. */
  async run(): Promise<boolean> {
    const end = Date.now() + JOB_MS;
    while (await this.batch()) if (Date.now() >= end) return true;
    return false;
  }

  async batch(): Promise<boolean> {
    const { lists, replica, maker, threads, leaseMs, observe, now } = this.parts;
    if (this.#pace.waitsOutFlood()) return false;
    await giveWay();
    const limit = this.#pace.batchSize(threads * maker.engine.blockSize);
    const asOf = now();
    const { head, nodes } = await lists.claim(limit, leaseMs);
    if (nodes.length === 0) return false;
    await replica.catchUp(head);
    const began = performance.now();
    const { made, searches } = await maker.makeStored(nodes);
    if (nodes.length === limit) this.#pace.note(limit, searches, performance.now() - began);
    await giveWay();
    for (const { expansion } of made) observe(expansion);
    for (const version of new Set(made.map(({ record }) => record.version))) {
      const ofVersion = made.filter(({ record }) => record.version === version);
      await lists.save(
        version,
        ofVersion.map(({ expansion, record }) => this.#saved(expansion.node, record)),
        asOf,
      );
    }
    return nodes.length === limit;
  }

  #saved(node: string, record: ListRecord): SavedList {
    const { certified, room, floor } = record;
    const entries = entriesOf(record, this.parts.maker.search);
    return { node, record: JSON.stringify(record), certified, room, floor, entries };
  }
}
