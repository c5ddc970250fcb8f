/** What a writer's destination should hold: the stored lists under the present rules. */
import type { ListWriter, WrittenEntry, WrittenList } from "../../connectors/connector.js";
import type { ListMaker } from "../../src/lists/list-maker.js";
import type { Network } from "../../src/network/network.js";
import { DEFAULT_RANKER } from "../../src/network/rankers.js";
import { Reasons } from "../../src/ranking/reasons.js";
import { type ListRecord, parseListRecord } from "../../src/store/list-record.js";
import type { Store } from "../../src/store/store.js";

export const BATCH = 500;

interface Parts {
  readonly store: Store;
  readonly network: Network;
  readonly maker: Pick<ListMaker, "mayReveal">;
  readonly k: number;
}

export class WantedLists {
  /** The lists that lack someone, so as not to give a hidden connection away. */
  readonly shortened = new Set<string>();
  readonly #reasons: Reasons;

  constructor(
    private readonly writer: ListWriter,
    private readonly parts: Parts,
  ) {
    this.#reasons = new Reasons(parts.network);
  }

  /** A person whose list is yet to be computed is left out. Whoever is not in the graph has an empty list. */
  async of(ids: readonly string[]): Promise<WrittenList[]> {
    const { store, network } = this.parts;
    if (ids.length === 0) return [];
    const { records } = await store.lists.read(ids);
    return ids.flatMap((node, i): WrittenList[] => {
      const text = records[i];
      if (network.graph.indexOf(node) < 0) {
        const erased = network.isErased(node);
        return this.writer.reader ? [{ node, version: network.version, entries: [], erased }] : [];
      }
      if (text === undefined) return [];
      const record = parseListRecord(text);
      const { version, ranker = DEFAULT_RANKER } = record;
      return [{ node, version, ranker, entries: this.#entriesOf(node, record) }];
    });
  }

  /** The people whose written list is not the wanted one, a page at a time. A page may be empty. */
  async *differences(): AsyncGenerator<string[]> {
    const { reader } = this.writer;
    if (reader === undefined) return;
    const { graph } = this.parts.network;
    for await (const owners of reader.owners())
      yield await this.differing(owners.filter((id) => graph.indexOf(id) < 0));
    for (let first = 0; first < graph.ids.length; first += BATCH) {
      const page = graph.ids.slice(first, first + BATCH).filter((_, i) => graph.isPerson(first + i));
      yield await this.differing(page);
    }
  }

  async differing(ids: readonly string[]): Promise<string[]> {
    const lists = await this.of(ids);
    return lists.length === 0 ? [] : ((await this.writer.reader?.differing(lists, this.parts.network)) ?? []);
  }

  #entriesOf(node: string, record: ListRecord): WrittenEntry[] {
    const { network, maker, k } = this.parts;
    const { list, countsMutuals } = this.writer;
    const listed: readonly (readonly [string, number, number, number?])[] = record[list];
    const open = list === "neighbors" ? listed : listed.filter(([id]) => maker.mayReveal(node, id));
    if (open.length < listed.length) this.shortened.add(node);
    else this.shortened.delete(node);
    const entries = open
      .filter(([id]) => network.isEligible(node, id))
      .slice(0, k)
      .map(([id, lower, upper, score]) => ({ id, lower, upper, score }));
    if (!countsMutuals || list === "neighbors") return entries;
    const reasons = this.#reasons.of(
      node,
      entries.map(({ id }) => id),
    );
    return entries.map((entry, i) => ({ ...entry, mutualCount: reasons[i].mutualCount }));
  }
}
