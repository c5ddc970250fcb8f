/** The public library. docs/library.md shows it in use. */

export { InputError } from "./graph/errors.js";
export type { GraphEvent } from "./graph/events.js";
export type { ReadOptions } from "./library/graph.js";
export { type Edge, Graph, type GraphOptions, type SuggestionOptions } from "./library/graph.js";
export type { NeighborOptions } from "./proximity/methods.js";
export type { Bounds, Measure, Neighbor, NeighborList, PairBounds } from "./proximity/types.js";
export type { Suggestion, SuggestionList } from "./ranking/suggest.js";
