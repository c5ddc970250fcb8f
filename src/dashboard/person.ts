/** All that the page shows of one person. What is sent is bounded, however many friends they have. */
import type { Graph } from "../graph/graph.js";
import type { Network } from "../network/network.js";
import { type Person as Held, personOf } from "../network/person.js";
import { type Service, ServiceError, type SuggestionList } from "../service/service.js";
import type { Excerpt, Holdings, Person, Picture } from "./data.js";
import { count } from "./wording.js";

const LISTED = 60;
const DRAWN_FRIENDS = 16;
const DRAWN_GROUPS = 4;
const DRAWN_PER_LIST = 10;

/** The friends of a node, or whom it follows, or its followers: its row without groups and its other side. */
export const linked = (graph: Graph, u: number): Int32Array =>
  graph.friends(u).filter((v) => graph.isLink(u, v));

/** Whether the id is a person's, has attributes, or is named by a rule. */
export function isKnown(network: Network, id: string): boolean {
  if (network.graph.indexOf(id) >= 0 || personOf(network, id)) return true;
  return Object.values(network.rules.pairs).some((pairs) => pairs.to(id).size > 0);
}

/** Spaces around typed text are taken for a slip, unless an id really has them. */
export function meantId(network: Network, text: string): string {
  const id = isKnown(network, text) || network.isErased(text) ? text : text.trim();
  if (id === "") throw new ServiceError("invalid", "Spaces alone are no id.");
  return id;
}

function whyEmpty(
  { attributes, groups, links, policy }: Network,
  id: string,
  cause: SuggestionList["empty"],
): string | undefined {
  if (cause === undefined) return undefined;
  if (cause === "suspended") return "This account is suspended, so it gets no suggestions.";
  const lacking = policy.match.find((name) => attributes.get(id, name) === undefined);
  if (lacking !== undefined)
    return `This person has no value for the attribute “${lacking}”, which must match, so nobody is suggested to them.`;
  if (cause !== "no-friends")
    return "Everyone within the horizon is a friend already, or may not be suggested.";
  const friends =
    links.of(id).length > 0
      ? "This person's edges all lead to suspended people"
      : "This person has no friends yet";
  if (groups.of(id).size === 0) return `${friends}, and they are in no group, so no walk leads anywhere.`;
  return `${friends}, and walks pass through none of their groups: each has more than the ${count(policy.maxGroupSize)} members of maxGroupSize.`;
}

function newest(graph: Graph, u: number): Excerpt {
  const all = linked(graph, u);
  // New friends stand last in a row, and are the ones that someone who just added an edge looks for.
  return { total: all.length, some: Array.from(all.subarray(-LISTED), (v) => graph.ids[v]) };
}

function draw(network: Network, person: Omit<Person, "picture">): Picture {
  const { graph, groups } = network;
  const kinds = new Map<string, Picture["nodes"][number]["kind"]>([[person.id, "self"]]);
  const suggestions = person.suggestions.suggestions.slice(0, DRAWN_PER_LIST);
  const neighbors = person.neighbors.neighbors.slice(0, DRAWN_PER_LIST);
  // Each suggestion's first mutual friend comes before anyone's second, so that none floats free.
  const mutuals = [0, 1, 2].flatMap((rank) =>
    suggestions.flatMap(({ reason }) => reason.mutualFriends[rank] ?? []),
  );
  for (const id of [...new Set([...mutuals, ...person.friends.some])].slice(0, DRAWN_FRIENDS))
    kinds.set(id, "friend");
  for (const { id } of neighbors) kinds.set(id, "near");
  for (const { id } of suggestions) kinds.set(id, "suggested");

  const people = [...kinds].map(([id, kind]) => ({ id, kind })).filter(({ id }) => graph.indexOf(id) >= 0);
  // A line names its inner end as a connection to the other, so it follows the rule of the reasons.
  const hides = (one: (typeof people)[number], other: (typeof people)[number]): boolean =>
    (one.kind === "friend" || other.kind !== "friend") && !network.mayName(person.id, one.id, other.id);
  const links: [number, number][] = [];
  for (const [a, one] of people.entries()) {
    for (const [b, other] of people.entries()) {
      if (a === b || (b < a && !graph.directed) || graph.link(one.id, other.id) === 0) continue;
      if (a === 0 || b === 0 || !(hides(one, other) || hides(other, one))) links.push([a, b]);
    }
  }
  // Only groups that a reason names are drawn, so no private one is.
  const named = [...new Set(suggestions.flatMap(({ reason }) => reason.groups ?? []))].slice(0, DRAWN_GROUPS);
  for (const [at, name] of named.entries()) {
    for (const [member, { id, kind }] of people.entries()) {
      if (kind !== "friend" && groups.of(id).has(name)) links.push([member, people.length + at]);
    }
  }
  return { nodes: [...people, ...named.map((id) => ({ id, kind: "group" as const }))], links };
}

export async function describePerson(service: Service, id: string, fresh: boolean): Promise<Person> {
  // In turn, so that one page takes one of the slots for fresh reads.
  const suggestions = await service.suggestions(id, { fresh });
  const neighbors = await service.neighbors(id, { fresh });
  const apSet = await service.apSet(id);
  const network = await service.network();
  const { graph } = network;
  const u = graph.indexOf(id);
  if (u < 0) throw new ServiceError("not-found", "This person was erased a moment ago.");
  const person = {
    id,
    friends: newest(graph, u),
    followers: graph.directed ? newest(graph, graph.arrivalAt(u)) : undefined,
    suggestions,
    neighbors,
    whyEmpty: whyEmpty(network, id, suggestions.empty),
    apSetSize: apSet.size,
    outside: apSet.version === neighbors.version ? apSet.outside : undefined,
  };
  return { ...person, picture: draw(network, person) };
}

const excerpt = <T>(all: readonly T[] = []): Excerpt<T> => ({
  total: all.length,
  some: all.slice(0, LISTED),
});

export async function describeHoldings(service: Service, id: string): Promise<Holdings> {
  // Someone whom only other people's rules name holds nothing.
  const held: Partial<Held> = await service
    .person(id)
    .catch((error) => (error.code === "not-found" ? {} : Promise.reject(error)));
  const ends = new Map(held.snoozes?.map((snooze) => [snooze.id, snooze.until]));
  const secret = new Set(held.privateGroups);
  return {
    blocks: excerpt(held.blocks?.map((id) => ({ id }))),
    requests: excerpt(held.requests?.map((id) => ({ id }))),
    dismissals: excerpt(held.dismissals?.map((id) => ({ id, until: ends.get(id) }))),
    formerFriends: excerpt(held.formerFriends),
    groups: excerpt(held.groups?.map((name) => ({ name, isPrivate: secret.has(name) }))),
    attributes: Object.entries(held.attributes ?? {}),
    optOut: held.optOut ?? [],
    account: held.suspended ? ["Suspended: in no list and no walk"] : [],
  };
}
