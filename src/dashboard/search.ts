import { setImmediate as breathe } from "node:timers/promises";
import type { Graph } from "../graph/graph.js";
import type { Service } from "../service/service.js";
import type { Match } from "./data.js";
import { isKnown, linked } from "./person.js";

const MATCHES = 8;
/** Ids scanned between two turns of the event loop, so that a search never holds up reads. */
const SLICE = 20_000;

/** Ids spread over the whole graph. */
function examples(ids: readonly string[]): string[] {
  return Array.from({ length: 2 * MATCHES }, (_, i) => ids[Math.floor((i * ids.length) / (2 * MATCHES))]);
}

async function scan(graph: Graph, text: string): Promise<string[]> {
  const { ids } = graph;
  const wanted = text.toLowerCase();
  const starting: string[] = [];
  const holding: string[] = [];
  for (let u = 0; u < ids.length && starting.length < MATCHES; u++) {
    if (u % SLICE === SLICE - 1) await breathe();
    if (!graph.isPerson(u)) continue;
    const at = ids[u].toLowerCase().indexOf(wanted);
    if (at === 0) starting.push(ids[u]);
    else if (at > 0 && holding.length < MATCHES) holding.push(ids[u]);
  }
  return [text, ...starting.sort((a, b) => a.length - b.length), ...holding];
}

/**
 * The id itself, then ids that start with the text, then ids that hold it. Without text, a few examples.
 * `seesRules` also finds, by their whole id, those whom only a rule or an attribute names.
 */
export async function findPeople(service: Service, typed: string, seesRules = false): Promise<Match[]> {
  const before = (await service.network()).graph;
  const text = typed.trim();
  const found =
    typed === "" ? examples(before.ids) : [typed, ...(text === "" ? [] : await scan(before, text))];
  // The graph may have changed during the scan.
  const network = await service.network();
  const { graph } = network;
  return [...new Set(found)]
    .filter((id) => (seesRules ? isKnown(network, id) : graph.indexOf(id) >= 0))
    .slice(0, MATCHES)
    .map((id) => ({
      id,
      [graph.directed ? "followers" : "friends"]:
        graph.indexOf(id) < 0 ? 0 : linked(graph, graph.arrivalOf(id)).length,
    }));
}
