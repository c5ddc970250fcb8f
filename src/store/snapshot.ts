/** A network, with the planner's account of drift, as one checksummed block of bytes. */
import type { OptOutEvent, PairRuleEvent } from "../graph/events.js";
import { Graph } from "../graph/graph.js";
import { Network } from "../graph/network.js";
import { encodeState, restoreState } from "../graph/network-state.js";
import type { PackedRows } from "../graph/rows.js";
import { type Envelope, seal, unseal } from "./sealed.js";

const SNAPSHOT: Envelope = { name: "snapshot", magic: "GRANCHSN", format: 2 };
/** Ids are split over sections so that no string nears V8's limit. */
const IDS_PER_SECTION = 100_000;

/** By node index: a list older than `since` is void, and any other has drifted by at most `drift`. */
export interface DriftAccount {
  readonly since: Float64Array;
  readonly drift: Float64Array;
}

export interface Snapshot {
  readonly network: Network;
  readonly account: DriftAccount;
}

interface Header {
  readonly directed: boolean;
  readonly hasTimes: boolean;
  readonly idSections: number;
}

interface Format1Header {
  readonly version: number;
  readonly origins: string[];
  readonly erased: string[];
  readonly rules: (PairRuleEvent | OptOutEvent)[];
}

const json = (value: unknown): Buffer => Buffer.from(JSON.stringify(value));
const bytesOf = (array: ArrayBufferView): Buffer =>
  Buffer.from(array.buffer, array.byteOffset, array.byteLength);
const copyOf = (section: Buffer): ArrayBuffer => new Uint8Array(section).buffer;

/** Without an account, every list older than the snapshot counts as void. */
export function encodeSnapshot(network: Network, account?: DriftAccount): Buffer {
  const { graph, version } = network;
  const { size } = graph.adjacency;
  const header: Header = {
    directed: graph.directed,
    hasTimes: graph.hasTimes,
    idSections: Math.ceil(size / IDS_PER_SECTION),
  };
  const { count, target, weight, origin, time } = graph.upperRows();
  const sections = [
    json(header),
    bytesOf(count),
    bytesOf(target),
    bytesOf(weight.every((value) => value === 1) ? new Float64Array(0) : weight),
    bytesOf(origin),
    bytesOf(account?.since.subarray(0, size) ?? new Float64Array(size).fill(version)),
    bytesOf(account?.drift.subarray(0, size) ?? new Float64Array(size)),
    bytesOf(graph.kinds.subarray(0, size)),
    bytesOf(time ?? new Uint32Array(0)),
  ];
  for (let first = 0; first < size; first += IDS_PER_SECTION) {
    sections.push(json(graph.ids.slice(first, first + IDS_PER_SECTION)));
  }
  return seal(SNAPSHOT, [...sections, ...encodeState(network)]);
}

export function decodeSnapshot(bytes: Buffer): Snapshot {
  const [head, count, target, weight, origin, since, drift, ...rest] = unseal(SNAPSHOT, bytes);
  const header: Header | Format1Header = JSON.parse(head.toString());
  const idsIn = (sections: Buffer[]): string[] =>
    sections.flatMap((section): string[] => JSON.parse(section.toString()));
  const upper = {
    count: new Int32Array(copyOf(count)),
    target: new Int32Array(copyOf(target)),
    weight: weight.length === 0 ? new Float64Array(origin.length).fill(1) : new Float64Array(copyOf(weight)),
    origin,
  };
  let network: Network;
  if ("idSections" in header) {
    const [kinds, time, ...others] = rest;
    const rows = bothDirections({
      ...upper,
      time: header.hasTimes ? new Uint32Array(copyOf(time)) : undefined,
    });
    const shape = { directed: header.directed, kinds: new Uint8Array(kinds) };
    network = new Network(new Graph(idsIn(others.slice(0, header.idSections)), rows, undefined, shape));
    restoreState(network, others.slice(header.idSections));
  } else {
    network = new Network(new Graph(idsIn(rest), bothDirections(upper)));
    network.version = header.version;
    network.origins.splice(0, network.origins.length, ...header.origins);
    for (const fingerprint of header.erased) network.erased.add(fingerprint);
    for (const rule of header.rules) network.rules.apply(rule);
  }
  return {
    network,
    account: { since: new Float64Array(copyOf(since)), drift: new Float64Array(copyOf(drift)) },
  };
}

function bothDirections(upper: PackedRows): PackedRows {
  const count = upper.count.slice();
  for (const v of upper.target) count[v]++;
  const next = new Int32Array(count.length);
  for (let u = 1; u < count.length; u++) next[u] = next[u - 1] + count[u - 1];
  const entries = 2 * upper.target.length;
  const rows = {
    count,
    target: new Int32Array(entries),
    weight: new Float64Array(entries),
    origin: new Uint8Array(entries),
    time: upper.time && new Uint32Array(entries),
  };
  const put = (from: number, to: number, edge: number): void => {
    const at = next[from]++;
    rows.target[at] = to;
    rows.weight[at] = upper.weight[edge];
    rows.origin[at] = upper.origin[edge];
    if (rows.time) rows.time[at] = (upper.time as Uint32Array)[edge];
  };
  for (let u = 0, edge = 0; u < count.length; u++) {
    for (const end = edge + upper.count[u]; edge < end; edge++) {
      put(u, upper.target[edge], edge);
      put(upper.target[edge], u, edge);
    }
  }
  return rows;
}
