/** What a network holds on one person, and which rule hides another from them. */

import { isAlias } from "./erasures.js";
import type { OptOutScope } from "./events.js";
import type { Network } from "./network.js";
import { FOREVER } from "./pairs.js";
import type { PairRule } from "./rules.js";

export interface Person {
  readonly id: string;
  /** In a directed graph, those whom the person follows. */
  readonly friends: readonly string[];
  /** Only in a directed graph. */
  readonly followers?: readonly string[];
  /** The blocks that this person made. */
  readonly blocks: readonly string[];
  /** The requests that this person sent. */
  readonly requests: readonly string[];
  /** The names of the person's groups, and of the private ones among them. */
  readonly groups: readonly string[];
  readonly privateGroups: readonly string[];
  readonly attributes: Readonly<Record<string, string>>;
  /** Those whom this person dismissed, for good or for a while. */
  readonly dismissals: readonly string[];
  /** The dismissals that end, and the former friends, with the ISO time at which each may return. */
  readonly snoozes: readonly { readonly id: string; readonly until: string }[];
  readonly formerFriends: readonly { readonly id: string; readonly until: string }[];
  readonly optOut: readonly OptOutScope[];
  /** Present while the person is suspended. */
  readonly suspended?: true;
}

export const HIDING_RULES = [
  "self",
  "friend",
  "following",
  "blocked",
  "opted-out",
  "dismissed",
  "requested",
  "former-friend",
  "no-match",
  "suspended",
  "hidden-connection",
] as const;

export interface Hiding {
  readonly rule: (typeof HIDING_RULES)[number];
  readonly message: string;
  /** The ISO time at which the rule ends by itself. */
  readonly until?: string;
}

const iso = (time: number): string => new Date(time).toISOString();

/** Undefined if the network holds nothing under this id. Rules and attributes may precede the person. */
export function personOf(
  { graph, links, rules, groups, attributes }: Network,
  id: string,
): Person | undefined {
  const all = links.of(id);
  const targets = all.flatMap(({ source, target }) => (source === id ? [target] : []));
  const sources = all.flatMap(({ source, target }) => (target === id ? [source] : []));
  const made = (rule: PairRule): string[] =>
    [...rules.pairs[rule].from(id).keys()].filter((other) => !isAlias(other)).sort();
  const ending = (pairs: Iterable<[string, number]>): Person["snoozes"] =>
    [...pairs]
      .filter(([, until]) => until !== FOREVER)
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([other, until]) => ({ id: other, until: iso(until) }));
  const former = rules.pairs["former-friend"];
  const names = [...groups.of(id)].sort();
  const held = {
    friends: targets.sort(),
    ...(graph.directed && { followers: sources.sort() }),
    blocks: made("block"),
    requests: made("request"),
    groups: names,
    privateGroups: names.filter((name) => groups.get(name)?.isPrivate),
    attributes: attributes.of(id),
    dismissals: made("dismiss"),
    snoozes: ending(rules.pairs.dismiss.from(id)),
    formerFriends: ending(new Map([...former.from(id), ...former.to(id)])),
    optOut: (["suggestions", "mutuals"] as const).filter((scope) => rules.optedOut(scope).has(id)),
  };
  if (rules.suspended.has(id)) return { id, ...held, suspended: true };
  const isKnown = graph.indexOf(id) >= 0 || Object.values(held).some((part) => Object.keys(part).length > 0);
  return isKnown ? { id, ...held } : undefined;
}

/** The first rule that keeps `other` out of the lists of `viewer`. Both are in the graph. */
export function hidingOf(network: Network, viewer: string, other: string): Hiding | undefined {
  const { graph, rules, attributes, policy } = network;
  const [a, b] = [JSON.stringify(viewer), JSON.stringify(other)];
  const inOrder = (rule: PairRule, verb: string): string =>
    rules.pairs[rule].until(viewer, other) === undefined ? `${b} ${verb} ${a}.` : `${a} ${verb} ${b}.`;

  if (viewer === other) return { rule: "self", message: "Nobody is suggested to themselves." };
  if (rules.between("block", viewer, other)) return { rule: "blocked", message: inOrder("block", "blocked") };
  const suspended = [viewer, other].find((id) => rules.suspended.has(id));
  if (suspended !== undefined)
    return { rule: "suspended", message: `${JSON.stringify(suspended)} is suspended.` };
  if (graph.link(viewer, other) > 0) {
    return graph.directed
      ? { rule: "following", message: `${a} follows ${b} already.` }
      : { rule: "friend", message: `${a} and ${b} are friends already.` };
  }
  if (rules.optedOut("suggestions").has(other)) {
    return { rule: "opted-out", message: `${b} opted out of being suggested.` };
  }
  for (const name of policy.match) {
    const lacking = [viewer, other].find((id) => attributes.get(id, name) === undefined);
    if (lacking === undefined && attributes.get(viewer, name) === attributes.get(other, name)) continue;
    const fact =
      lacking === undefined ? `${a} and ${b} differ in` : `${JSON.stringify(lacking)} has no value for`;
    return { rule: "no-match", message: `${fact} the attribute ${JSON.stringify(name)}, which must match.` };
  }
  const dismissed = rules.pairs.dismiss.until(viewer, other);
  if (dismissed !== undefined) {
    const message = `${a} dismissed ${b}.`;
    return { rule: "dismissed", message, ...(dismissed !== FOREVER && { until: iso(dismissed) }) };
  }
  if (rules.between("request", viewer, other)) {
    return { rule: "requested", message: inOrder("request", "sent a request to") };
  }
  const former = rules.pairs["former-friend"];
  const until = Math.max(former.until(viewer, other) ?? 0, former.until(other, viewer) ?? 0);
  if (until === 0) return undefined;
  return { rule: "former-friend", message: `${a} and ${b} are former friends.`, until: iso(until) };
}
