import { setImmediate as breathe } from "node:timers/promises";
import type { Service } from "../service/service.js";
import type { Match } from "./data.js";

const MATCHES = 8;
/** Ids scanned between two turns of the event loop, so that a search never holds up reads. */
const SLICE = 20_000;

/** Ids spread over the whole graph. */
function examples(ids: readonly string[]): string[] {
  return Array.from({ length: 2 * MATCHES }, (_, i) => ids[Math.floor((i * ids.length) / (2 * MATCHES))]);
}

async function scan(ids: readonly string[], text: string): Promise<string[]> {
  const wanted = text.toLowerCase();
  const starting: string[] = [];
  const holding: string[] = [];
  for (let u = 0; u < ids.length && starting.length < MATCHES; u++) {
    if (u % SLICE === SLICE - 1) await breathe();
    const at = ids[u].toLowerCase().indexOf(wanted);
    if (at === 0) starting.push(ids[u]);
    else if (at > 0 && holding.length < MATCHES) holding.push(ids[u]);
  }
  return [text, ...starting.sort((a, b) => a.length - b.length), ...holding];
}

/** The id itself, then ids that start with `text`, then ids that hold it. Without text, a few examples. */
export async function findPeople(service: Service, text: string): Promise<Match[]> {
  const { ids } = (await service.network()).graph;
  const found = text === "" ? examples(ids) : await scan(ids, text);
  // The graph may have changed during the scan.
  const { graph } = await service.network();
  return [...new Set(found)]
    .filter((id) => graph.indexOf(id) >= 0)
    .slice(0, MATCHES)
    .map((id) => ({ id, friends: graph.friends(graph.indexOf(id)).length }));
}
