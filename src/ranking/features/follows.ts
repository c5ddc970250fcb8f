/** What the direction of follows says: who follows back, and how the two are placed in each other's circles. */
import { GROUP, type Graph } from "../../graph/graph.js";
import { type FeatureSet, log } from "./feature-set.js";
import { NodeMarks } from "./node-marks.js";
import { type Surroundings, strideOf } from "./surroundings.js";

/** Both hold PERSON nodes. */
const followed = new NodeMarks();
const followers = new NodeMarks();
const othersFollowers = new NodeMarks();

/** Calls `visit` with the PERSON node of everyone whom one side is linked to. Returns their number. */
function forEachLinked(graph: Graph, side: number, visit: (person: number) => void, stride = 1): number {
  const { start, count, target } = graph.adjacency;
  const self = graph.personAt(side);
  let links = 0;
  for (let at = start[side], end = at + count[side]; at < end; at += stride) {
    const person = graph.personAt(target[at]);
    if (person === self || graph.kindOf(person) === GROUP) continue;
    visit(person);
    links += stride;
  }
  return links;
}

/** Whether the one who is found at `arrival` follows this person. */
export const isFollower = (graph: Graph, person: number, arrival: number): boolean =>
  graph.weight(graph.personAt(arrival), graph.arrivalAt(person)) > 0;

/** Counts the person's follows, and fills `followed` and `followers`. */
export function ownFollows({ graph, person }: Surroundings): {
  made: number;
  received: number;
  mutual: number;
} {
  followed.clear(graph);
  followers.clear(graph);
  let mutual = 0;
  const received = forEachLinked(graph, graph.arrivalAt(person), (other) => followers.add(other));
  const made = forEachLinked(graph, person, (other) => {
    followed.add(other);
    if (followers.has(other)) mutual++;
  });
  return { made, received, mutual };
}

export const followFeatures: FeatureSet = {
  names: [
    "followsYou",
    "ownFollowers",
    "ownUnreturnedFollowers",
    "ownFollowsReturned",
    "ownFollowersReturned",
    "follows",
    "followsReturned",
    "followersReturned",
    "followedByFollowed",
    "followedByFollowedAllocation",
    "followedByFollowers",
    "followsFollowed",
    "followsFollowers",
  ],
  begin(around) {
    const { graph } = around;
    const { count } = graph.adjacency;
    const own = ownFollows(around);
    return (arrival, row, first) => {
      const other = graph.personAt(arrival);
      const inStride = strideOf(count[arrival]);
      const outStride = strideOf(count[other]);
      let byFollowed = 0;
      let allocation = 0;
      let byFollowers = 0;
      let ofFollowed = 0;
      let ofFollowers = 0;
      let mutual = 0;
      othersFollowers.clear(graph);
      const noteFollower = (person: number): void => {
        othersFollowers.add(person);
        if (followers.has(person)) byFollowers += inStride;
        if (!followed.has(person)) return;
        byFollowed += inStride;
        allocation += inStride / count[person];
      };
      const noteFollowed = (person: number): void => {
        if (othersFollowers.has(person)) mutual += inStride * outStride;
        if (followed.has(person)) ofFollowed += outStride;
        if (followers.has(person)) ofFollowers += outStride;
      };
      const received = forEachLinked(graph, arrival, noteFollower, inStride);
      const made = forEachLinked(graph, other, noteFollowed, outStride);
      mutual = Math.min(mutual, made, received);
      let at = first;
      row[at++] = followers.has(other) ? 1 : 0;
      row[at++] = log(own.received, 1);
      row[at++] = log(own.received - own.mutual, 1);
      row[at++] = (own.mutual + 0.5) / (own.made + 1);
      row[at++] = (own.mutual + 0.5) / (own.received + 1);
      row[at++] = log(made, 1);
      row[at++] = (mutual + 0.5) / (made + 1);
      row[at++] = (mutual + 0.5) / (received + 1);
      row[at++] = log(byFollowed, 0.5);
      row[at++] = log(allocation, 0.003);
      row[at++] = log(byFollowers, 0.5);
      row[at++] = log(ofFollowed, 0.5);
      row[at++] = log(ofFollowers, 0.5);
    };
  },
};
