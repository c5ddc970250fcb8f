import type { Listener } from "../../network/feed.js";
import type { Network } from "../../network/network.js";
import { isShort } from "../settings.js";
import type { Search } from "../types.js";
import { AttributeColumns } from "./attribute-columns.js";
import type { GraphImage } from "./graph-image.js";
import { canShare, KernelRows } from "./kernel-rows.js";
import { allocate } from "./layout.js";
import { ReturnCache } from "./return-cache.js";

/** A dense graph has at least this many edges, and this many friends a node. */
const DENSE = { edges: 500_000, friends: 32 };
/** In a smaller dense graph a block reaches most nodes anyway, and dropping its fringe costs more than it saves. */
const FEWEST_EDGES_TO_DROP = 1_500_000;

interface Packing {
  readonly isDense?: boolean;
  /** A read waits. Ordering the graph would cost it far more than a short search gains by that. */
  readonly isUrgent?: boolean;
}

const withHeadroom = (amount: number): number => Math.ceil(amount * 1.25) + 4096;
let lastSerial = 0;

/**
 * A network as all threads read it, in locality order. It follows the network only
 * in `sync`, which must not run during a search. Its nodes are called positions.
 */
export class PackedGraph {
  /** Ids by position, as of the last `sync`. */
  readonly ids: string[] = [];
  readonly columns: AttributeColumns;
  image: GraphImage;
  readonly #network: Network;
  readonly #isDense?: boolean;
  readonly #rows: KernelRows;
  readonly #returns: ReturnCache;
  readonly #degree32: Float32Array;
  readonly #degreeTree: Float32Array;
  readonly #segments: Int32Array;
  readonly #idSpans: Uint32Array;
  readonly #idUnits: Uint16Array;
  readonly #changed = new Set<number>();
  /** The policy changed, which may concern every node. */
  #isVoid = false;
  #idUnitsEnd = 0;

  readonly #listener: Listener = {
    edge: (u, v) => void this.#changed.add(u).add(v),
    node: (u) => void this.#changed.add(u),
    visibility: (id) => {
      const u = this.#network.graph.arrivalOf(id);
      if (u >= 0) this.#changed.add(u);
    },
    event: (event) => {
      if (event.op === "set" && Object.keys(event.attributes).some((name) => this.columns.has(name)))
        this.#listener.visibility?.(event.node);
    },
    configured: () => {
      this.#isVoid = true;
    },
  };

  constructor(network: Network, search: Search, threads: number, { isDense, isUrgent }: Packing = {}) {
    this.#isDense = isDense;
    this.#network = network;
    const { graph } = network;
    const { size, degree } = graph.adjacency;
    const isShared = canShare(graph, !(isUrgent && isShort(search)));
    const layout = allocate({
      nodes: withHeadroom(size),
      entries: isShared ? graph.rows.target.length : withHeadroom(2 * graph.allEdgeCount),
      isWeighted: graph.rows.weightMask !== 0,
      idUnits: withHeadroom(graph.ids.reduce((sum, id) => sum + id.length, 0)),
      horizon: search.horizon,
      threads,
    });
    const { buffer } = layout.memory;
    const { nodes, idUnits } = layout.capacity;
    this.#rows = new KernelRows(graph, layout, isShared);
    this.#returns = new ReturnCache(layout);
    if (!isShort(search)) this.#returns.use(search);
    this.#degree32 = new Float32Array(buffer, layout.graph.degree32, nodes);
    this.#degreeTree = new Float32Array(buffer, layout.graph.degreeTree, 2 * layout.treeLeaves);
    this.#segments = new Int32Array(buffer, layout.graph.segments, nodes);
    this.#idSpans = new Uint32Array(buffer, layout.graph.idSpans, 2 * nodes);
    this.#idUnits = new Uint16Array(buffer, layout.graph.idUnits, idUnits);
    this.columns = new AttributeColumns(network, nodes, (u) => this.positionOf(u));

    const { order } = this.#rows;
    for (const u of order) this.#copyNode(u, 1);

    const { lightest, heaviest } = this.#rows;
    const scale = heaviest === 0 ? 1 : 1 / Math.sqrt(lightest * heaviest);
    const volume = degree.reduce((sum, value) => sum + value, 0);
    const tree = this.#degreeTree;
    for (let position = 0; position < size; position++) {
      this.#degree32[position] = this.#rows.adjacency.degree[position] * scale;
      if (graph.isArrival(order[position])) tree[layout.treeLeaves + position] = this.#degree32[position];
    }
    for (let at = layout.treeLeaves - 1; at > 0; at--) tree[at] = Math.max(tree[2 * at], tree[2 * at + 1]);
    this.image = {
      serial: ++lastSerial,
      layout,
      stamp: 1,
      returnStamp: this.#returns.stamp,
      scale,
      meanWeight: graph.allEdgeCount === 0 ? 1 : (volume * scale) / (2 * graph.allEdgeCount),
      hubEdges: hubEdges(
        tree.subarray(layout.treeLeaves, layout.treeLeaves + size),
        this.#rows.adjacency.count,
      ),
      ...this.#extremes(),
    };
    network.feed.add(this.#listener);
  }

  /** Whether the search can start without a `sync`. */
  isReadyFor(search: Search): boolean {
    return (
      this.#changed.size === 0 &&
      !this.#isVoid &&
      (isShort(search) ? search.horizon <= this.image.layout.capacity.horizon : this.#returns.serves(search))
    );
  }

  /** The position of a node of the network, or -1 if it came after the last `sync`. */
  positionOf(u: number): number {
    return u >= 0 && u < this.ids.length ? this.#rows.positions[u] : -1;
  }

  /** The other way round. */
  nodeAt(position: number): number {
    const { order } = this.#rows;
    return position < order.length ? order[position] : position;
  }

  /** The ids of all people, in the order of their positions. The copy must be in sync. */
  people(): string[] {
    const isPerson = new Uint8Array(this.ids.length);
    for (let u = 0; u < isPerson.length; u++)
      isPerson[this.#rows.positions[u]] = +this.#network.graph.isPerson(u);
    return this.ids.filter((_, position) => isPerson[position]);
  }

  /** Copies what changed. Returns false if there is no room for it or for the search, after which this copy is void. */
  sync(search: Search): boolean {
    const { layout, scale, stamp } = this.image;
    if (this.#isVoid || search.horizon > layout.capacity.horizon) return false;
    if (!this.#rows.admitFrom(this.ids.length)) return false;
    const tree = this.#degreeTree;
    for (const u of this.#changed) {
      if (!this.#copyNode(u, 1.5)) return false;
      const position = this.#rows.positions[u];
      this.#degree32[position] = this.#rows.adjacency.degree[position] * scale;
      let at = layout.treeLeaves + position;
      tree[at] = this.#network.graph.isArrival(u) ? this.#degree32[position] : 0;
      for (at >>= 1; at > 0; at >>= 1) tree[at] = Math.max(tree[2 * at], tree[2 * at + 1]);
    }
    if (!isShort(search)) this.#returns.use(search);
    const positions = Array.from(this.#changed, (u) => this.#rows.positions[u]);
    this.#returns.forgetAround(positions, this.#rows.adjacency);
    this.#changed.clear();
    this.image = { ...this.image, stamp: stamp + 1, returnStamp: this.#returns.stamp, ...this.#extremes() };
    return true;
  }

  /** Says whether searches are running. */
  setReading(isReading: boolean): void {
    this.#rows.setReading(isReading);
  }

  detach(): void {
    this.#rows.release();
    this.#network.feed.delete(this.#listener);
  }

  #extremes(): Pick<
    GraphImage,
    | "size"
    | "isDense"
    | "blockWalk"
    | "entries"
    | "isDivided"
    | "anyHidden"
    | "longestRow"
    | "largestDegree"
    | "lightest"
    | "heaviest"
  > {
    const { graph, rules, attributes } = this.#network;
    const isDivided = attributes.isMatching || graph.allNodeCount > graph.nodeCount;
    const edges = graph.allEdgeCount;
    const isDense = edges >= DENSE.edges && 2 * edges >= DENSE.friends * graph.allNodeCount;
    return {
      size: this.ids.length,
      isDense: this.#isDense ?? isDense,
      blockWalk: (this.#isDense ?? (isDense && edges >= FEWEST_EDGES_TO_DROP)) ? "dropping" : "plain",
      isDivided,
      anyHidden: isDivided || rules.optedOut("suggestions").size > 0,
      entries: 2 * edges,
      largestDegree: this.#degreeTree[1],
      longestRow: this.#rows.longestRow,
      lightest: this.#rows.lightest,
      heaviest: this.#rows.heaviest,
    };
  }

  #copyNode(u: number, growth: number): boolean {
    const { graph, rules, attributes } = this.#network;
    if (!this.#rows.update(u, growth)) return false;
    const position = this.#rows.positions[u];
    const id = graph.ids[u];
    const optedOut = rules.optedOut("suggestions");
    const isHidden = !graph.isArrival(u) || (optedOut.size > 0 && optedOut.has(id));
    this.#segments[position] = isHidden ? 0 : attributes.segmentOf(id);
    this.columns.update(position, id);
    return this.ids[position] === id || this.#copyId(position, id);
  }

  #copyId(position: number, id: string): boolean {
    const units = this.#idUnits;
    if (this.#idUnitsEnd + id.length > units.length) return false;
    this.ids[position] = id;
    this.#idSpans[2 * position] = units.byteOffset + 2 * this.#idUnitsEnd;
    this.#idSpans[2 * position + 1] = id.length;
    for (let i = 0; i < id.length; i++) units[this.#idUnitsEnd++] = id.charCodeAt(i);
    return true;
  }
}

/** Steps of half an octave, down to where the nodes above hold most edges. */
function hubEdges(degrees: Float32Array, counts: Int32Array): [number, number][] {
  const largest = degrees.reduce((most, degree) => Math.max(most, degree), 0);
  const steps = new Float64Array(64);
  degrees.forEach((degree, position) => {
    if (degree > 0) steps[Math.min(63, Math.floor(2 * Math.log2(largest / degree)))] += counts[position];
  });
  const total = steps.reduce((sum, edges) => sum + edges, 0);
  const pairs: [number, number][] = [[largest || 1, 0]];
  for (let step = 0, above = steps[0]; above < 0.7 * total; above += steps[++step]) {
    pairs.push([largest * 2 ** (-(step + 1) / 2), above]);
  }
  return pairs;
}
