/** Answers with a person's certified neighbors. Rules are enforced on every read. */
import { certificate } from "../proximity/bounds.js";
import { farthest } from "../proximity/settings.js";
import type { NeighborList } from "../proximity/types.js";
import { type ListRecord, parseListRecord } from "../store/list-record.js";
import type { Freshness, ReadOptions } from "./answers.js";
import type { ListFinder, ReadParts } from "./list-finder.js";

/** The first `k` eligible entries of a list of up to `length`. A part of a list needs its own certificate. */
function neighborsIn(
  parts: ReadParts,
  node: string,
  record: ListRecord,
  k: number,
  length: number,
): NeighborList {
  const { search } = parts.maker;
  const { network } = parts.replica;
  const eligible = record.neighbors.filter(([id]) => network.isEligible(node, id));
  const neighbors = eligible.slice(0, k).map(([id, lower, upper]) => ({ id, lower, upper }));
  if (record.version < network.configuredAt) return { node, certified: false, epsilon: null, neighbors };
  const isWhole = neighbors.length === record.neighbors.length && (k === length || neighbors.length < length);
  if (isWhole) return { node, certified: record.certified, epsilon: record.epsilon, neighbors };
  const floor = neighbors.length < k ? 0 : farthest(search) - neighbors[k - 1].upper;
  const outside = farthest(search) - Math.min(record.apSet[1], eligible[k]?.[1] ?? Number.POSITIVE_INFINITY);
  return { node, ...certificate(floor, outside, search.epsilon), neighbors };
}

export async function readNeighbors(
  parts: ReadParts,
  finder: ListFinder,
  id: string,
  options: ReadOptions,
): Promise<NeighborList & Freshness> {
  const stored = parts.maker.search.k;
  const { k = stored, where = [] } = options;
  const found = finder.usable(await finder.stored(id, options), options);
  if (found && where.length === 0) {
    const record = parseListRecord(found.text);
    const list = neighborsIn(parts, id, record, k, stored);
    // A list from other settings is served as it is until it is replaced, so that a change causes no rush of searches.
    const isFromBefore = record.version < parts.replica.network.configuredAt && list.neighbors.length === k;
    // With no search to spare, a list that says what it lacks is better than a refusal.
    if (list.certified || !record.certified || isFromBefore || (finder.slots.refuses(options) && k <= stored))
      return { ...list, ...found.freshness };
  }
  const { record, freshness } = await finder.search(id, { ...options, k });
  return { ...neighborsIn(parts, id, record, k, k), ...freshness };
}
