/** A snapshot's edges: each once, in the row of its smaller end. Columns whose values are all alike are left out. */

import { type PackedRows, poolLength } from "../graph/adjacency.js";
import type { Graph } from "../graph/graph.js";

/** Little-endian columns: int32 by node, then int32, float64, uint8 and uint32 by edge. The last three may be empty. */
export type RowSections = Record<"count" | "target" | "weight" | "origin" | "time", Buffer>;

export const bytesOf = (array: ArrayBufferView): Buffer =>
  Buffer.from(array.buffer, array.byteOffset, array.byteLength);

/** Sections are not aligned, and a view saves copying them. */
const viewOf = (section: Buffer): DataView =>
  new DataView(section.buffer, section.byteOffset, section.length);

export function encodeRows({ rows, allEdgeCount: edges }: Graph): RowSections {
  const count = new Int32Array(rows.size);
  const target = new Int32Array(edges);
  const weight = new Float64Array(rows.weightMask === 0 ? 0 : edges);
  const origin = new Uint8Array(rows.commonOrigin === undefined ? edges : 0);
  const time = new Uint32Array(rows.time ? edges : 0);
  for (let u = 0, edge = 0; u < rows.size; u++) {
    const first = edge;
    for (let at = rows.start[u], end = at + rows.count[u]; at < end; at++) {
      if (rows.target[at] < u) continue;
      if (weight.length > 0) weight[edge] = rows.weights[at];
      if (origin.length > 0) origin[edge] = rows.originAt(at);
      if (rows.time) time[edge] = rows.time[at];
      target[edge++] = rows.target[at];
    }
    count[u] = edge - first;
  }
  return {
    count: bytesOf(count),
    target: bytesOf(target),
    weight: bytesOf(weight),
    origin: bytesOf(origin),
    time: bytesOf(time),
  };
}

/** Empty rows that have room for the sections' edges in both directions. */
export function rowsFor(sections: RowSections, hasTimes: boolean): PackedRows {
  const length = poolLength(sections.target.length / 2);
  return {
    count: new Int32Array(sections.count.length / 4),
    target: new Int32Array(length),
    weight: sections.weight.length > 0 ? new Float64Array(length) : undefined,
    origin: sections.origin.length > 0 ? new Uint8Array(length) : undefined,
    time: hasTimes ? new Uint32Array(length) : undefined,
  };
}

/** Overwrites `rows`, giving the stored node `u` the index `indexes[u]`. Returns where each row starts. */
export function fillRows(rows: PackedRows, sections: RowSections, indexes: Int32Array): Int32Array {
  const { count, target, weight, origin, time } = rows;
  const [counts, targets, weights, times] = [
    sections.count,
    sections.target,
    sections.weight,
    sections.time,
  ].map(viewOf);
  for (let u = 0; u < count.length; u++) count[indexes[u]] = counts.getInt32(4 * u, true);
  for (let at = 0; at < targets.byteLength; at += 4) count[indexes[targets.getInt32(at, true)]]++;
  const start = new Int32Array(count.length);
  for (let u = 1; u < count.length; u++) start[u] = start[u - 1] + count[u - 1];
  const next = start.slice();
  // Only other origins are written, so that most pages of their column stay untouched.
  for (let at = 0; origin && at < origin.length; at++) if (origin[at] !== 0) origin[at] = 0;
  for (let stored = 0, edge = 0; stored < count.length; stored++) {
    const u = indexes[stored];
    for (const end = edge + counts.getInt32(4 * stored, true); edge < end; edge++) {
      const v = indexes[targets.getInt32(4 * edge, true)];
      const there = next[u]++;
      const back = next[v]++;
      target[there] = v;
      target[back] = u;
      if (weight) weight[there] = weight[back] = weights.getFloat64(8 * edge, true);
      if (origin && sections.origin[edge] !== 0) origin[there] = origin[back] = sections.origin[edge];
      if (time) time[there] = time[back] = times.getUint32(4 * edge, true);
    }
  }
  return start;
}
