/** A first list for someone whom no walk can help: from their pending requests and their attributes. */
import { textHash } from "../common/text-hash.js";
import type { Network } from "../network/network.js";
import { type Popular, Seldom } from "./popular.js";

const MOST_REQUESTS = 20;
/** This many people are taken from each request, each attribute, and the popular. */
const POOL = 200;
/** A friend of someone with whom a request is pending comes before anyone who only shares attributes. */
const REQUEST_WORTH = 50;
/** A shared value is worth this, plus the more the rarer it is. */
const ATTRIBUTE_WORTH = 5;

/** By value: how many people have it, and the best connected of them. */
type Holders = Map<string, { count: number; ids: string[] }>;

export class Similar {
  readonly #holders = new Map<string, Seldom<Holders>>();

  constructor(
    private readonly network: Network,
    private readonly popular: Popular,
  ) {}

  /** Best first, and the same for one person each time. It may lag the graph, so callers check each id. */
  ids(viewer: string): string[] {
    const { network } = this;
    const { graph, rules, attributes } = network;
    const scores = new Map(
      this.popular
        .ids()
        .slice(0, POOL)
        .map((id) => [id, 0]),
    );
    const add = (id: string, worth: number): void => void scores.set(id, (scores.get(id) ?? 0) + worth);
    const { request } = rules.pairs;
    for (const pending of [...request.from(viewer).keys(), ...request.to(viewer).keys()].slice(
      0,
      MOST_REQUESTS,
    )) {
      const u = graph.indexOf(pending);
      for (const v of u < 0 ? [] : graph.friends(u).subarray(0, POOL)) {
        if (graph.isLink(u, v) && network.mayName(viewer, pending, graph.ids[v]))
          add(graph.ids[v], REQUEST_WORTH);
      }
    }
    const shared = Object.entries(attributes.of(viewer)).map(([name, value]) => ({
      name,
      value,
      ...this.#holdersOf(name).get(value),
    }));
    for (const { ids = [] } of shared) for (const id of ids) add(id, 0);
    for (const id of scores.keys()) {
      for (const { name, value, count = 2 } of shared) {
        if (attributes.get(id, name) === value) add(id, ATTRIBUTE_WORTH + Math.log(graph.nodeCount / count));
      }
      // Gumbel noise draws people in proportion to the root of their friends, and differently for each viewer.
      const lot = (textHash(`${viewer}/${id}`) + 0.5) / 2 ** 32;
      add(id, Math.log(1 + this.#friendCount(id)) / 2 - Math.log(-Math.log(lot)));
    }
    return [...scores].sort((a, b) => b[1] - a[1]).map(([id]) => id);
  }

  #friendCount(id: string): number {
    const { graph } = this.network;
    return graph.adjacency.count[graph.arrivalOf(id)] ?? 0;
  }

  #holdersOf(name: string): Holders {
    const holders = this.#holders.get(name) ?? new Seldom(this.network, () => this.#index(name));
    this.#holders.set(name, holders);
    return holders.value;
  }

  #index(name: string): Holders {
    const byValue = new Map<string, string[]>();
    for (const [id, value] of this.network.attributes.holders(name) ?? [])
      if (!byValue.get(value)?.push(id)) byValue.set(value, [id]);
    const holders: Holders = new Map();
    for (const [value, ids] of byValue) {
      if (ids.length < 2) continue;
      const ranked = ids
        .map((id) => ({ id, friends: this.#friendCount(id) }))
        .sort((a, b) => b.friends - a.friends || (a.id < b.id ? -1 : 1));
      holders.set(value, { count: ids.length, ids: ranked.slice(0, POOL).map(({ id }) => id) });
    }
    return holders;
  }
}
