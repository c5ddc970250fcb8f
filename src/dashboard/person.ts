/** All that the page shows of one person. The work is bounded, however many friends they have. */
import type { Network } from "../graph/network.js";
import { type Service, ServiceError } from "../service/service.js";
import type { Person, Picture } from "./data.js";

const LISTED_FRIENDS = 60;
const DRAWN_FRIENDS = 16;
const DRAWN_PER_LIST = 10;

function draw({ graph, rules }: Network, person: Omit<Person, "picture">): Picture {
  const kinds = new Map<string, Picture["people"][number]["kind"]>([[person.id, "self"]]);
  const suggestions = person.suggestions.suggestions.slice(0, DRAWN_PER_LIST);
  const neighbors = person.neighbors.neighbors.slice(0, DRAWN_PER_LIST);
  // Each suggestion's first mutual friend comes before anyone's second, so that none floats free.
  const mutuals = [0, 1, 2].flatMap((rank) =>
    suggestions.flatMap(({ reason }) => reason.mutualFriends[rank] ?? []),
  );
  for (const id of [...new Set([...mutuals, ...person.friends])].slice(0, DRAWN_FRIENDS))
    kinds.set(id, "friend");
  for (const { id } of neighbors) kinds.set(id, "near");
  for (const { id } of suggestions) kinds.set(id, "suggested");

  const people = [...kinds].map(([id, kind]) => ({ id, kind })).filter(({ id }) => graph.indexOf(id) >= 0);
  const indexes = people.map(({ id }) => graph.indexOf(id));
  // A line from a friend to anyone else would name that friend as a mutual one.
  const discreet = people.map(({ id, kind }) => kind === "friend" && !rules.mayNameAsMutual(person.id, id));
  const links: [number, number][] = [];
  for (let a = 0; a < people.length; a++) {
    for (let b = a + 1; b < people.length; b++) {
      if (a > 0 && (discreet[a] || discreet[b])) continue;
      if (graph.weight(indexes[a], indexes[b]) > 0) links.push([a, b]);
    }
  }
  return { people, links };
}

export async function describePerson(service: Service, id: string, fresh: boolean): Promise<Person> {
  // In turn, so that one page takes one of the slots for fresh reads.
  const suggestions = await service.suggestions(id, { fresh });
  const neighbors = await service.neighbors(id, { fresh });
  const apSet = await service.apSet(id);
  const outside = apSet.version === neighbors.version ? apSet.outside : undefined;
  const network = await service.network();
  const u = network.graph.indexOf(id);
  if (u < 0) throw new ServiceError("not-found", "This person was erased a moment ago.");
  const all = network.graph.friends(u);
  // New friends stand last in a row, and are the ones that someone who just added an edge looks for.
  const friends = Array.from(all.subarray(-LISTED_FRIENDS), (v) => network.graph.ids[v]);
  const person = {
    id,
    friendCount: all.length,
    friends,
    suggestions,
    neighbors,
    apSetSize: apSet.size,
    outside,
  };
  return { ...person, picture: draw(network, person) };
}
