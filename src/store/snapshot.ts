/** A network, with the planner's account of drift, as one checksummed block of bytes. */

import { Graph } from "../graph/graph.js";
import { isMostlyOrdered, localityOrder, ORDERED_EDGES } from "../graph/order.js";
import { NEWEST_FORMAT, type OptOutEvent, type PairRuleEvent } from "../network/events.js";
import { Network } from "../network/network.js";
import { encodeState, restoreState } from "../network/saved-state.js";
import type { DriftAccount } from "../planner/plan.js";
import { type Envelope, seal, sealedFormat, unseal } from "./envelope.js";
import { bytesOf, encodeRows, fillRows, rowsFor } from "./snapshot-edges.js";

const SNAPSHOT: Envelope = { name: "snapshot", magic: "GRANCHSN", format: NEWEST_FORMAT };
/** Ids are split over sections so that no string nears V8's limit. */
const IDS_PER_SECTION = 100_000;

export interface Snapshot {
  readonly network: Network;
  readonly account: DriftAccount;
}

interface Header {
  readonly directed: boolean;
  readonly hasTimes: boolean;
  readonly idSections: number;
  /** Of all edges, if their section is empty. */
  readonly commonWeight?: number;
  readonly commonOrigin?: number;
  /** How many of the first nodes are in locality order. */
  readonly orderedNodes?: number;
}

interface Format1Header {
  readonly version: number;
  readonly origins: string[];
  readonly erased: string[];
  readonly rules: (PairRuleEvent | OptOutEvent)[];
}

const json = (value: unknown): Buffer => Buffer.from(JSON.stringify(value));
const copyOf = (section: Buffer): ArrayBuffer => new Uint8Array(section).buffer;

/** Without an account, every list older than the snapshot counts as void. */
export function encodeSnapshot(network: Network, account?: DriftAccount): Buffer {
  const { graph, version } = network;
  const { size } = graph.adjacency;
  const header: Header = {
    directed: graph.directed,
    hasTimes: graph.hasTimes,
    idSections: Math.ceil(size / IDS_PER_SECTION),
    commonWeight: graph.rows.weightMask === 0 ? graph.rows.weights[0] : undefined,
    commonOrigin: graph.rows.commonOrigin,
    orderedNodes: graph.orderedNodes,
  };
  const { count, target, weight, origin, time } = encodeRows(graph);
  const sections = [
    json(header),
    count,
    target,
    weight,
    origin,
    bytesOf(account?.since.subarray(0, size) ?? new Float64Array(size).fill(version)),
    bytesOf(account?.drift.subarray(0, size) ?? new Float64Array(size)),
    bytesOf(graph.kinds.subarray(0, size)),
    time,
  ];
  for (let first = 0; first < size; first += IDS_PER_SECTION) {
    sections.push(json(graph.ids.slice(first, first + IDS_PER_SECTION)));
  }
  return seal({ ...SNAPSHOT, format: network.format }, [...sections, ...encodeState(network)]);
}

/**
 * A graph of `orderFrom` edges or more comes back in locality order, with its account to match. Indexes
 * mean nothing outside a process, so that changes nothing else.
 */
export function decodeSnapshot(bytes: Buffer, { orderFrom = ORDERED_EDGES } = {}): Snapshot {
  const [head, count, target, weight, origin, since, drift, ...rest] = unseal(SNAPSHOT, bytes);
  const stored: Header | Format1Header = JSON.parse(head.toString());
  const size = count.length / 4;
  const isFormat2 = "idSections" in stored;
  const header: Header = isFormat2 ? stored : { directed: false, hasTimes: false, idSections: rest.length };
  const [kinds, time] = isFormat2 ? rest.splice(0, 2) : [Buffer.alloc(size), Buffer.alloc(0)];
  const ids = rest
    .splice(0, header.idSections)
    .flatMap((section): string[] => JSON.parse(section.toString()));

  const sections = { count, target, weight, origin, time };
  const rows = rowsFor(sections, header.hasTimes);
  let order: Int32Array = new Int32Array(size).map((_, u) => u);
  let { orderedNodes = 0 } = header;
  const start = fillRows(rows, sections, order);
  if (target.length / 4 >= orderFrom && !isMostlyOrdered(orderedNodes, size)) {
    order = localityOrder({ ...rows, size, start });
    const indexes = new Int32Array(size);
    for (let u = 0; u < size; u++) indexes[order[u]] = u;
    fillRows(rows, sections, indexes);
    orderedNodes = size;
  }

  const shape = { ...header, orderedNodes, kinds: new Uint8Array(size).map((_, u) => kinds[order[u]]) };
  const network = new Network(
    new Graph(
      Array.from(order, (u) => ids[u]),
      rows,
      undefined,
      shape,
    ),
  );
  network.format = Math.max(network.format, sealedFormat(bytes));
  if (isFormat2) restoreState(network, rest);
  else restoreFormat1(network, stored);
  const inOrder = (section: Buffer): Float64Array => {
    const values = new Float64Array(copyOf(section));
    return new Float64Array(size).map((_, u) => values[order[u]] ?? 0);
  };
  return { network, account: { since: inOrder(since), drift: inOrder(drift) } };
}

function restoreFormat1(network: Network, { version, origins, erased, rules }: Format1Header): void {
  network.version = version;
  network.links.origins.splice(0, 1, ...origins);
  for (const fingerprint of erased) network.erased.add(fingerprint);
  for (const rule of rules) network.rules.apply(rule);
}
