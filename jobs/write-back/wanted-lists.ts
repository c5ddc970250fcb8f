/** What a writer's destination should hold: the stored lists under the present rules. */
import type { ListWriter, WrittenEntry, WrittenList } from "../../connectors/connector.js";
import { type ListMaker, SPARE_SUGGESTIONS } from "../../src/lists/list-maker.js";
import { withFallingScores } from "../../src/lists/page.js";
import type { Network } from "../../src/network/network.js";
import { DEFAULT_RANKER } from "../../src/network/rankers.js";
import { Reasons } from "../../src/ranking/reasons.js";
import { type ListRecord, parseListRecord } from "../../src/store/list-record.js";
import type { Store } from "../../src/store/store.js";

export const BATCH = 500;

interface Parts {
  readonly store: Store;
  readonly network: Network;
  readonly maker: Pick<ListMaker, "mayReveal" | "makeNow">;
  readonly k: number;
}

export class WantedLists {
  /** The lists that lack someone, so as not to give a hidden connection away. */
  readonly shortened = new Set<string>();
  /** The lists whose end comes from a search of their own, which nothing keeps current between two comparisons. */
  readonly lengthened = new Set<string>();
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
    const lists: WrittenList[] = [];
    for (const [i, node] of ids.entries()) {
      const text = records[i];
      if (network.graph.indexOf(node) < 0) {
        const erased = network.isErased(node);
        if (this.writer.reader) lists.push({ node, version: network.version, entries: [], erased });
      } else if (text !== undefined) {
        const record = parseListRecord(text);
        const { version, ranker = DEFAULT_RANKER } = record;
        lists.push({ node, version, ranker, entries: await this.#enoughEntries(node, record) });
      }
    }
    return lists;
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

  /** If the rules leave too few of the stored suggestions, a search adds more, as it does for a read. */
  async #enoughEntries(node: string, record: ListRecord): Promise<WrittenEntry[]> {
    const { maker, k } = this.parts;
    const { suggestions } = record;
    const entries = this.#entriesOf(node, record);
    this.lengthened.delete(node);
    const isWhole = this.writer.list === "neighbors" || suggestions.length < k + SPARE_SUGGESTIONS;
    if (isWhole || entries.length === k) return entries;
    const further = await maker.makeNow(node, { suggestions: k + 1 });
    if (further === undefined || this.parts.network.graph.indexOf(node) < 0) return [];
    this.lengthened.add(node);
    const listed = new Set(suggestions.map(([id]) => id));
    const longer = withFallingScores([
      ...suggestions,
      ...further.suggestions.filter(([id]) => !listed.has(id)),
    ]);
    return this.#entriesOf(node, { ...record, suggestions: longer as ListRecord["suggestions"] });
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
