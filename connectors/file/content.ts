import type { GraphBuilder } from "../../src/graph/builder.js";
import { MAX_WEIGHT } from "../../src/graph/events.js";
import type { Graph } from "../../src/graph/graph.js";
import type { Journal } from "./journal.js";
import type { GraphFile } from "./report.js";

/** What the reader of each format returns. */
export type Content = Pick<GraphFile, "network" | "timeline">;

/** Builds the graph, and reports what was merged and dropped. */
export function build(builder: GraphBuilder, journal: Journal): Graph {
  const { repeats } = journal.options;
  const graph = builder.build(repeats);
  journal.report.selfLoops = builder.selfLoops;
  journal.report.repeated = builder.repeated;
  if (repeats === "sum" && graph.adjacency.weight.some((weight) => weight > MAX_WEIGHT)) {
    throw journal.refusal(`a pair's weights add up to more than ${MAX_WEIGHT}. Scale the weights down.`);
  }
  return graph;
}
