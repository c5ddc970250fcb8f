/** The edges and memberships that a program builds a graph from. */
import { InputError } from "../common/errors.js";
import { timeProblem } from "../common/time.js";
import { idProblem, type JoinEvent, weightProblem } from "../network/events.js";

/** In a directed graph, `source` follows `target`. The time is ISO text or a Unix time. */
export type Edge = readonly [source: string, target: string, weight?: number, time?: string | number];

export type Membership = readonly [person: string, group: string, weight?: number];

const problemOf = (id: unknown): string | undefined =>
  typeof id === "string" ? idProblem(id) : "is not a string";

function refuseFirst(list: string, index: number, problems: Record<string, string | undefined>): void {
  for (const field in problems) {
    if (problems[field]) throw new InputError(`${list}[${index}]: the ${field} ${problems[field]}.`);
  }
}

export function checkEdge([source, target, weight = 1, time]: Edge, index: number): void {
  refuseFirst("edges", index, {
    source: problemOf(source),
    target: problemOf(target),
    weight: weightProblem(weight),
    time: time === undefined ? undefined : timeProblem(time),
  });
}

export function joinsOf(groups: Iterable<Membership>): JoinEvent[] {
  const refusal = (place: string) =>
    new InputError(`${place}: give groups as [person, group] pairs, or give a file's path to Graph.read.`);
  if (typeof groups !== "object" || !(Symbol.iterator in Object(groups))) throw refusal("groups");
  return Array.from(groups, (membership, index) => {
    if (!Array.isArray(membership)) throw refusal(`groups[${index}]`);
    const [node, group, weight = 1] = membership;
    refuseFirst("groups", index, {
      person: problemOf(node),
      group: problemOf(group),
      weight: weightProblem(weight),
    });
    return { op: "join", node, group, weight };
  });
}
