/** A reason as data and in words. This file imports nothing, so that the dashboard can use it. */

export interface Reason {
  /** Mutual friends. In a directed graph, the people whom the viewer follows and who follow this one. */
  readonly mutualCount: number;
  /** Up to three who may be named: those with the fewest friends, as they say the most. */
  readonly mutualFriends: readonly string[];
  /** Only in a directed graph. */
  readonly followsYou?: boolean;
  /** Up to three shared groups that are not private, smallest first. Absent if there is none. */
  readonly groups?: readonly string[];
  /** Without mutual friends: a chain of ids from the viewer to this person, if one may be named. */
  readonly path?: readonly string[];
}

const listed = (items: readonly string[]): string =>
  items.length < 2 ? items.join("") : `${items.slice(0, -1).join(", ")} and ${items.at(-1)}`;

const counted = (count: number, one: string, many: string): string => `${count} ${count === 1 ? one : many}`;

function mutualText({ mutualCount, mutualFriends }: Reason, directed: boolean): string {
  const unnamed = mutualCount - mutualFriends.length;
  if (mutualFriends.length === 0) {
    return directed
      ? `followed by ${counted(unnamed, "person", "people")} whom you follow`
      : counted(unnamed, "mutual friend", "mutual friends");
  }
  const names = listed([...mutualFriends, ...(unnamed > 0 ? [counted(unnamed, "other", "others")] : [])]);
  return directed ? `followed by ${names}, whom you follow` : `friends with ${names}`;
}

/** Such as "follows you; followed by a and b, whom you follow". Empty if nothing may be said. */
export function reasonText(reason: Reason, directed = reason.followsYou !== undefined): string {
  const { mutualCount, followsYou, groups, path } = reason;
  return [
    followsYou && "follows you",
    mutualCount > 0 && mutualText(reason, directed),
    groups && `also in ${listed(groups)}`,
    path && `connected through ${listed(path.slice(1, -1))}`,
  ]
    .filter(Boolean)
    .join("; ");
}
