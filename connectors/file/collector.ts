import { edgeSeconds } from "../../src/common/time.js";
import { GraphBuilder } from "../../src/graph/builder.js";
import { Graph } from "../../src/graph/graph.js";
import { MAX_WEIGHT } from "../../src/network/events.js";
import { Network } from "../../src/network/network.js";
import type { Standing } from "./columns/status.js";
import type { Journal } from "./journal.js";

import { plainSpelling } from "./spellings.js";

/** Where every format puts its nodes and edges. They go straight to the builder. Use it once. */
export class Collector {
  readonly #builder: GraphBuilder;
  readonly #directed: boolean;
  /** The pairs of nodes whose row is a block or a request. They become rules, not edges. */
  readonly #apart = { block: [] as number[], request: [] as number[] };

  constructor(readonly journal: Journal) {
    const { directed = false } = journal.options;
    this.#builder = new GraphBuilder({ directed });
    this.#directed = directed;
  }

  /** The node's index, new or old. */
  node(id: string): number {
    return this.#builder.node(this.journal.options.mergeSpellings ? plainSpelling(id) : id);
  }

  /** `time` is 0 if it is not known. A `mutual` edge is one that its format calls undirected. */
  edge(u: number, v: number, weight: number, time: number, mutual: boolean): void {
    const seconds = time === 0 ? 0 : edgeSeconds(time);
    this.#builder.edge(u, v, weight, seconds);
    if (mutual && this.#directed && u !== v) this.#builder.edge(v, u, weight, seconds);
    this.journal.report.rows++;
  }

  /** Records a row that is not an edge. A block or a request becomes a rule. */
  leaveOut(u: number, v: number, standing: Standing): void {
    if (u !== v && (standing === "block" || standing === "request")) this.#apart[standing].push(u, v);
  }

  /** Builds the network. `namesOf` may rename the nodes, for example to their labels. */
  close(namesOf?: (ids: readonly string[]) => string[] | undefined): Network {
    const { options, report } = this.journal;
    let graph = this.#builder.build(options.repeats);
    report.selfLoops = this.#builder.selfLoops;
    report.repeated = this.#builder.repeated;
    if (options.repeats === "sum") this.#checkSums(graph);
    const names = namesOf?.(graph.ids.slice(0, graph.nodeCount));
    if (names) {
      const { ids, directed, kinds } = graph;
      const renamed = ids.map((id) => names[graph.indexOf(id)]);
      graph = new Graph(renamed, graph.pack(), undefined, { directed, kinds });
    }
    const network = new Network(graph);
    if (options.policy) network.configure({ ...options.policy, directed: graph.directed });
    for (const op of ["block", "request"] as const) {
      const ends = this.#apart[op];
      for (let at = 0; at < ends.length; at += 2) {
        const [source, target] = [graph.ids[ends[at]], graph.ids[ends[at + 1]]];
        if (op === "block" || graph.link(source, target) === 0) network.rules.apply({ op, source, target });
      }
    }
    return network;
  }

  #checkSums(graph: Graph): void {
    graph.forEachEdge((_u, _v, weight) => {
      if (weight <= MAX_WEIGHT) return;
      throw this.journal.refusal(
        `a pair's weights add up to more than ${MAX_WEIGHT}. Scale the weights down.`,
      );
    });
  }
}
