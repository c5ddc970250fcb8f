/** A network, with the planner's account of drift, as one checksummed block of bytes. */
import type { OptOutEvent, PairRuleEvent } from "../graph/events.js";
import { Graph } from "../graph/graph.js";
import { Network } from "../graph/network.js";
import type { PackedRows } from "../graph/rows.js";
import { type Envelope, seal, unseal } from "./sealed.js";

const SNAPSHOT: Envelope = { name: "snapshot", magic: "GRANCHSN", format: 1 };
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
  const { graph, version, origins } = network;
  const { size } = graph.adjacency;
  const header: Header = {
    version,
    origins,
    erased: [...network.erased],
    rules: [...network.rules.events()],
  };
  const { count, target, weight, origin } = graph.upperRows();
  const sections = [
    json(header),
    bytesOf(count),
    bytesOf(target),
    bytesOf(weight.every((value) => value === 1) ? new Float64Array(0) : weight),
    bytesOf(origin),
    bytesOf(account?.since.subarray(0, size) ?? new Float64Array(size).fill(version)),
    bytesOf(account?.drift.subarray(0, size) ?? new Float64Array(size)),
  ];
  for (let first = 0; first < size; first += IDS_PER_SECTION) {
    sections.push(json(graph.ids.slice(first, first + IDS_PER_SECTION)));
  }
  return seal(SNAPSHOT, sections);
}

export function decodeSnapshot(bytes: Buffer): Snapshot {
  const [head, count, target, weight, origin, since, drift, ...idSections] = unseal(SNAPSHOT, bytes);
  const header: Header = JSON.parse(head.toString());
  const ids = idSections.flatMap((section): string[] => JSON.parse(section.toString()));
  const rows = bothDirections({
    count: new Int32Array(copyOf(count)),
    target: new Int32Array(copyOf(target)),
    weight: weight.length === 0 ? new Float64Array(origin.length).fill(1) : new Float64Array(copyOf(weight)),
    origin,
  });
  const network = new Network(new Graph(ids, rows));
  network.version = header.version;
  network.origins.splice(0, network.origins.length, ...header.origins);
  for (const fingerprint of header.erased) network.erased.add(fingerprint);
  for (const rule of header.rules) network.rules.apply(rule);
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
  };
  const put = (from: number, to: number, edge: number): void => {
    const at = next[from]++;
    rows.target[at] = to;
    rows.weight[at] = upper.weight[edge];
    rows.origin[at] = upper.origin[edge];
  };
  for (let u = 0, edge = 0; u < count.length; u++) {
    for (const end = edge + upper.count[u]; edge < end; edge++) {
      put(u, upper.target[edge], edge);
      put(upper.target[edge], u, edge);
    }
  }
  return rows;
}
