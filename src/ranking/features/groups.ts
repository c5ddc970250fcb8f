/** The other features count a group as a friend. These let a model tell the two apart. */
import { GROUP } from "../../graph/graph.js";
import { type FeatureSet, log } from "./feature-set.js";
import { NodeMarks } from "./node-marks.js";
import { LONGEST_ROW, strideOf } from "./surroundings.js";

const ownGroups = new NodeMarks();
const fellowMembers = new NodeMarks();

export const groupFeatures: FeatureSet = {
  names: [
    "ownGroups",
    "onlyGroups",
    "ownFriendsInOwnGroups",
    "groups",
    "sharedGroups",
    "groupAllocation",
    "friendsInOwnGroups",
    "friendsInOwnGroupsOverFriends",
    "ownFriendsInGroups",
  ],
  begin({ graph, person, placeOf, paths }) {
    const { start, count, target } = graph.adjacency;
    const { kinds } = graph;
    const row = graph.friends(person);
    const groups = row.filter((node) => kinds[node] === GROUP);
    ownGroups.clear(graph);
    fellowMembers.clear(graph);
    for (const group of groups) {
      ownGroups.add(group);
      // In a directed graph, a group's row has both sides of each member.
      if (count[group] <= 2 * LONGEST_ROW)
        for (const member of graph.friends(group)) fellowMembers.add(member);
    }
    const links = row.filter((node) => graph.isLink(person, node));
    const inGroups = links.filter((node) => fellowMembers.has(node)).length;

    return (arrival, features, first) => {
      const stride = strideOf(count[arrival]);
      let theirs = 0;
      let shared = 0;
      let allocation = 0;
      let fellows = 0;
      let ownFriends = 0;
      for (let at = start[arrival], end = at + count[arrival]; at < end; at += stride) {
        const node = target[at];
        if (kinds[node] !== GROUP) {
          if (fellowMembers.has(node)) fellows += stride;
          continue;
        }
        theirs += stride;
        ownFriends += stride * paths[placeOf[node]];
        if (!ownGroups.has(node)) continue;
        shared += stride;
        allocation += stride / count[node];
      }
      let at = first;
      features[at++] = log(groups.length, 1);
      features[at++] = links.length === 0 ? 1 : 0;
      features[at++] = (inGroups + 0.5) / (links.length + 1);
      features[at++] = log(theirs, 1);
      features[at++] = log(shared, 1);
      features[at++] = log(allocation, 0.001);
      features[at++] = log(fellows, 1);
      features[at++] = fellows / Math.max(1, count[arrival]);
      features[at++] = Math.sqrt(ownFriends / Math.max(1, links.length));
    };
  },
};
