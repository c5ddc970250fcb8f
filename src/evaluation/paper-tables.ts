/** The experiments of the paper's section 6. Each cell is our figure, then the paper's in brackets. */

import { type Random, seededRandom, shuffle } from "../common/random.js";
import { GraphBuilder } from "../graph/builder.js";
import type { Graph } from "../graph/graph.js";
import { hopCount } from "./baselines.js";
import { type Estimate, estimate, percent, thousands } from "./metrics.js";
import { type Table, withError } from "./result-table.js";
import { type Run, runBaseline, runExact, runPaper } from "./run-methods.js";
import { smallWorld } from "./small-world.js";
import { holdOut, type Split } from "./split.js";
import { mark, setTrial, type Trial } from "./trial.js";

export interface Section {
  readonly title: string;
  readonly table: Table;
}

interface Options {
  readonly seed: number;
  readonly progress?: (step: string) => void;
}

/** What the paper prints for one graph: at T = 10, 6 and 3, then for its baseline. */
interface Printed {
  readonly auc: readonly number[];
  readonly pairs: readonly number[];
}

const HORIZONS = [10, 6, 3];
const COLUMNS = [...HORIZONS.map((horizon) => `paper T=${horizon}`), "hops"];
const USERS = 5000;
const NOISY_GRAPHS = 20;

const SIMULATED: readonly (Printed & { dimension: number; nodes: number; exact?: number[] })[] = [
  {
    dimension: 2,
    nodes: 1000,
    exact: [82.4, 82.4, 71],
    auc: [82.4, 82, 71, 69],
    pairs: [24594, 29656, 13521, 34902],
  },
  {
    dimension: 4,
    nodes: 1000,
    exact: [85, 85, 68],
    auc: [83, 83, 68, 74],
    pairs: [47846, 45623, 14839, 72646],
  },
  { dimension: 2, nodes: 10000, auc: [82.2, 83, 73, 70.6], pairs: [257110, 311944, 141136, 381564] },
  { dimension: 4, nodes: 10000, auc: [80, 80, 66, 73], pairs: [503998, 478409, 170144, 781515] },
];

/** Our graphs, and the Citeseer graph that each stands in for. `part` takes a connected part of that size. */
export const STAND_INS = [
  {
    name: "ca-CondMat",
    part: undefined,
    nodes: 19477,
    edges: 54407,
    auc: [82, 80, 78, 74],
    pairs: [600000, 335769, 279736, 1336683],
    withinFourHops: 3401812,
  },
  {
    name: "dblp-2010",
    part: 100_000,
    nodes: 103500,
    edges: 279435,
    auc: [86.7, 86, 79, 83],
    pairs: [5143982, 4156792, 1661598, 40563881],
    withinFourHops: 88418488,
  },
] as const;

const beside = (ours: number, printed: number): string => `${thousands(ours)} (${thousands(printed)})`;
const aucOf = (trial: Trial, run: Run): number => mark(trial, run.answers).auc?.mean ?? Number.NaN;

const runHops = (trial: Trial): Run => runBaseline(trial, ({ adjacency }) => hopCount(adjacency));

function prepare(graph: Graph, share: number, seed: number): { split: Split; trial: Trial } {
  // Not the generator's stream, which placed the nodes.
  const random = seededRandom(~seed);
  const split = holdOut(graph, share, random);
  return { split, trial: setTrial(graph, split, { users: USERS, k: 10, seed }, random) };
}

/** Runs the paper's method at each horizon, and its baseline. */
function experiment(graph: Graph, share: number, printed: Printed, seed: number) {
  const { split, trial } = prepare(graph, share, seed);
  const runs = HORIZONS.map((horizon) => runPaper(trial, { horizon }));
  const hops = hopCount(split.known.adjacency);
  const ballSizes = graph.ids.map((_, u) => hops(u).nodes.length - 1);
  const pairs = [
    ...runs.map(({ answers }) => answers[0].examined * graph.nodeCount),
    split.users.reduce((sum, user) => sum + ballSizes[user], 0),
  ];
  return {
    trial,
    auc: [...runs, runHops(trial)].map((run, i) => `${percent(aucOf(trial, run))} (${printed.auc[i]})`),
    pairs: pairs.map((count, i) => beside(count, printed.pairs[i])),
    withinFourHops: ballSizes.reduce((sum, size) => sum + size, 0),
  };
}

/** Tables 1 and 2, and the noise experiment. */
export function simulatedTables({ seed, progress }: Options): Section[] {
  const aucs = [["graph", ...HORIZONS.map((horizon) => `exact T=${horizon}`), ...COLUMNS]];
  const pairs = [["graph", "exact", ...COLUMNS]];
  for (const printed of SIMULATED) {
    const { dimension, nodes, exact } = printed;
    const name = `d=${dimension}, n=${thousands(nodes)}`;
    progress?.(name);
    const found = experiment(
      smallWorld({ nodes, edges: (27 * nodes) / 10, dimension, seed }),
      0.3,
      printed,
      seed,
    );
    const exactAuc = HORIZONS.map((horizon, i) =>
      exact ? `${percent(aucOf(found.trial, runExact(found.trial, horizon)))} (${exact[i]})` : "-",
    );
    aucs.push([name, ...exactAuc, ...found.auc]);
    pairs.push([name, exact ? thousands(nodes * (nodes - 1)) : "-", ...found.pairs]);
  }
  const [quiet, noisy] = [false, true].map((noisyHub) => noise(noisyHub, seed).map(withError));
  return [
    { title: "Table 1: AUC on generated graphs with 2.7 edges per node, 30% held out", table: aucs },
    { title: "Table 2: pairs examined", table: pairs },
    {
      title: `Noise: mean AUC on ${NOISY_GRAPHS} generated graphs, d=2, n=100, 30% held out`,
      table: [
        ["graph", "paper T=6", "hops"],
        ["without the hub", ...quiet],
        ["with the hub", `${noisy[0]} (85.3)`, `${noisy[1]} (70.23)`],
      ],
    },
  ];
}

function noise(noisyHub: boolean, seed: number): Estimate[] {
  const trials = Array.from({ length: NOISY_GRAPHS }, (_, i) => {
    const own = seed * NOISY_GRAPHS + i;
    return prepare(smallWorld({ nodes: 100, edges: 270, dimension: 2, seed: own, noisyHub }), 0.3, own).trial;
  });
  return [
    estimate(trials.map((trial) => aucOf(trial, runPaper(trial, { horizon: 6 })))),
    estimate(trials.map((trial) => aucOf(trial, runHops(trial)))),
  ];
}

/** Tables 3 to 5. `graphs` are those of `STAND_INS`, whole and in that order. */
export function realTables(graphs: readonly Graph[], { seed, progress }: Options): Section[] {
  const aucs = [["graph", ...COLUMNS]];
  const pairs = [["graph", ...COLUMNS]];
  const sizes = [["graph", "nodes", "edges", "pairs within 4 hops"]];
  STAND_INS.forEach((printed, i) => {
    const { name, part } = printed;
    progress?.(name);
    const graph = part ? connectedPart(graphs[i], part, seededRandom(seed)) : graphs[i];
    const found = experiment(graph, 0.1, printed, seed);
    aucs.push([name, ...found.auc]);
    pairs.push([name, ...found.pairs]);
    sizes.push([
      name,
      beside(graph.nodeCount, printed.nodes),
      beside(graph.edgeCount, printed.edges),
      beside(found.withinFourHops, printed.withinFourHops),
    ]);
  });
  return [
    { title: "Table 3: AUC on coauthor graphs, 10% held out", table: aucs },
    { title: "Table 4: pairs examined", table: pairs },
    { title: "Table 5: the graphs, and the pairs within four hops in their training edges", table: sizes },
  ];
}

/** The first `size` nodes of a breadth-first search from a random node, or else the largest component. */
export function connectedPart(graph: Graph, size: number, random: Random): Graph {
  const seen = new Uint8Array(graph.adjacency.size);
  let largest: number[] = [];
  for (const root of shuffle([...graph.ids.keys()], random)) {
    if (seen[root] || largest.length === size) continue;
    const reached = [root];
    seen[root] = 1;
    for (const u of reached) {
      for (const v of graph.friends(u)) {
        if (seen[v] || reached.length === size) continue;
        seen[v] = 1;
        reached.push(v);
      }
    }
    if (reached.length > largest.length) largest = reached;
  }
  const builder = new GraphBuilder();
  const kept = new Map(largest.map((u) => [u, builder.node(graph.ids[u])]));
  graph.forEachEdge((u, v, weight) => {
    const [source, target] = [kept.get(u), kept.get(v)];
    if (source !== undefined && target !== undefined) builder.edge(source, target, weight);
  });
  return builder.build();
}
