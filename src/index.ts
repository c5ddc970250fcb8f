/** The public library. docs/library.md shows it in use. */

export * from "./client/client.js";
export { InputError } from "./common/errors.js";
export type {
  Edge,
  GraphOptions,
  Membership,
  NeighborOptions,
  ReadOptions,
  SuggestionOptions,
  Why,
} from "./library/graph.js";
export { Graph } from "./library/graph.js";
export { type ServeOptions, type Server, serve } from "./library/serve.js";
export type { Bounds, Measure, Neighbor, NeighborList, PairBounds } from "./proximity/types.js";
export type { Suggestion, SuggestionList } from "./ranking/suggest.js";
