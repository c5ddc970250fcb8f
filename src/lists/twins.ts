/**
 * People with the same few friends and groups, such as the fans of one hub, are twins: swapping two of them
 * leaves the network as it is. So one search gives the list of every twin whom that list does not name.
 */
import type { Network } from "../network/network.js";
import type { Engine } from "../proximity/local/engine.js";
import type { Expansion, Search } from "../proximity/types.js";

/** People with more edges than this hardly ever have a twin. */
const MOST_EDGES = 4;

/** Equal for twins. Undefined for someone whom a rule sets apart, or who has many edges. */
function signatureOf({ graph, rules, attributes }: Network, id: string): string | undefined {
  const { start, count, target, weights, weightMask } = graph.adjacency;
  const person = graph.indexOf(id);
  if (person < 0) return undefined;
  const sides = [person, graph.arrivalAt(person)];
  if (sides.some((side) => count[side] > MOST_EDGES)) return undefined;
  if (rules.optedOut("suggestions").has(id) || rules.hiddenFrom(id).length > 0) return undefined;
  const rows = sides.map((side) => {
    const edges: string[] = [];
    for (let at = start[side], end = at + count[side]; at < end; at++) {
      if (!sides.includes(target[at])) edges.push(`${target[at]}:${weights[at & weightMask]}`);
    }
    return edges.sort().join();
  });
  return `${attributes.segmentOf(id)} ${rows.join(" ")}`;
}

/** Like `engine.expand`, in any order. Those in `left` turned out to need a search of their own. */
export async function expandSharing(
  engine: Engine,
  network: Network,
  ids: readonly string[],
  search: Search,
): Promise<{ version: number; expansions: Expansion[]; searches: number; left: string[] }> {
  const groups = new Map<string, string[]>();
  const searched: string[] = [];
  for (const id of ids) {
    const signature = signatureOf(network, id);
    if (signature === undefined) searched.push(id);
    else if (!groups.get(signature)?.push(id)) groups.set(signature, [id]);
  }
  // Ties go to the smaller id, so where a twin is left out, the one with the largest id would be too.
  const twinsOf = new Map([...groups.values()].map((twins) => [twins.sort().pop() as string, twins]));
  const groupedAt = network.version;
  const { version, expansions } = await engine.expand([...searched, ...twinsOf.keys()], search);
  const searches = expansions.length;

  const left: string[] = [];
  for (const expansion of expansions.slice()) {
    const twins = twinsOf.get(expansion.node) ?? [];
    twinsOf.delete(expansion.node);
    if (twins.length === 0) continue;
    const named = new Set([...expansion.neighbors, ...expansion.candidates].map(({ id }) => id));
    for (const node of twins) {
      if (version !== groupedAt || named.has(node)) left.push(node);
      else expansions.push({ ...expansion, node });
    }
  }
  // The twins of someone who has been erased meanwhile.
  left.push(...[...twinsOf.values()].flat());
  return { version, expansions, searches, left };
}
