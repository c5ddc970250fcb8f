import type { Layout } from "./layout.js";

/** What a thread needs in order to read the packed graph. */
export interface GraphImage {
  /** Changes whenever `layout` does. */
  readonly serial: number;
  readonly layout: Layout;
  /** Changes whenever the graph does. */
  readonly stamp: number;
  /** Marks the cached return times that hold. */
  readonly returnStamp: number;
  readonly size: number;
  /** Whether to walk from scattered nodes one at a time. */
  readonly isDense: boolean;
  /** The walk for a block of nearby nodes. */
  readonly blockWalk: "plain" | "dropping";
  /** Whether there are segments, groups or followed sides. */
  readonly isDivided: boolean;
  /** Whether that, or an opt-out, hides any node. */
  readonly anyHidden: boolean;
  readonly longestRow: number;
  /** Of the nodes at which people are found, as are the degrees of `hubEdges`. */
  readonly largestDegree: number;
  /** Twice the number of edges. */
  readonly entries: number;
  /** The kernel multiplies weights by this, which centers them in float32's range. */
  readonly scale: number;
  readonly lightest: number;
  readonly heaviest: number;
  readonly meanWeight: number;
  /** Pairs of a scaled degree and about how many edges the nodes above it have, by falling degree. */
  readonly hubEdges: readonly (readonly [degree: number, edges: number])[];
}
