/** Why someone is or is not suggested, for a network in memory. */

import type { Network } from "../network/network.js";
import { type Hiding, hidingOf } from "../network/person.js";
import type { Engine } from "../proximity/local/engine.js";
import { checkNodes } from "../proximity/methods.js";
import type { Bounds } from "../proximity/types.js";
import { keepsWithin } from "./limits.js";
import { hasOpenConnection } from "./open-connections.js";
import { type Reason, Reasons, reasonText } from "./reasons.js";
import { type SuggestionRequest, suggestionLists, suggestionSettings } from "./suggest.js";

/** How far down a list a rank is looked for. */
export const RANK_DEPTH = 100;

interface Depths {
  readonly k: number;
  readonly horizon: number;
  readonly depth: number;
}

export interface Why {
  readonly node: string;
  readonly other: string;
  /** Whether `other` is among the first `k` suggestions. */
  readonly suggested: boolean;
  /** The rule or the option that hides `other`, if one does, and when it ends by itself. */
  readonly rule?: Hiding["rule"] | "excluded" | "filtered";
  readonly until?: string;
  /** The place among the suggestions, from 1. Absent if hidden, out of reach, or beyond both `k` and 100. */
  readonly rank?: number;
  /** Bounds on the commute time. Absent if a rule hides `other`. */
  readonly distance?: Bounds;
  readonly reason?: Reason;
  /** All of it in a sentence. */
  readonly message: string;
}

export const hiddenConnection = (other: string): Hiding => ({
  rule: "hidden-connection",
  message: `${JSON.stringify(other)} is reached only through people who may not be named.`,
});

/** Such as "has rank 12, and a list shows 10". A rank of 0 stands for none among the first `depth`. */
function placeText(rank: number, { upper }: Bounds, { k, horizon, depth }: Depths): string {
  if (rank > 0) return `has rank ${rank}${rank > k ? `, and a list shows ${k}` : ""}`;
  // The lower bound is rounded down, so it is under the limit even for someone out of reach.
  return upper < 2 * horizon
    ? `is in reach, but not among the first ${depth}`
    : `is out of reach: no walk of up to ${horizon - 1} steps leads there`;
}

/** The answer for someone whom no rule hides. `remarks` are further facts, or false. */
export function placed(
  { rank, ...facts }: Required<Pick<Why, "node" | "other" | "rank" | "distance" | "reason">>,
  depths: Depths,
  remarks: readonly (string | false | undefined)[] = [],
): Omit<Why, "rule"> {
  const { node, other, distance, reason } = facts;
  const message = [placeText(rank, distance, depths), reasonText(reason), ...remarks]
    .filter(Boolean)
    .join("; ");
  const suggested = rank > 0 && rank <= depths.k;
  return {
    node,
    other,
    suggested,
    ...(rank > 0 && { rank }),
    distance,
    reason,
    message: `${JSON.stringify(other)} ${message}.`,
  };
}

function hiddenByRequest(
  network: Network,
  [node, other]: readonly [string, string],
  { exclude, where = [], ...limits }: SuggestionRequest,
): Pick<Why, "rule" | "message"> | undefined {
  const { attributes } = network;
  if (keepsWithin(network, new Reasons(network), limits)?.(node, other) === false)
    return {
      rule: "filtered",
      message: `${JSON.stringify(other)} does not pass minMutuals, atLeast or atMost.`,
    };
  if (exclude?.includes(other)) return { rule: "excluded", message: `${JSON.stringify(other)} is excluded.` };
  const lacking = where.find((wanted) => !attributes.has(other, [wanted]));
  const fact = `${JSON.stringify(other)} does not pass the filter ${JSON.stringify(lacking?.join(":"))}.`;
  return lacking && { rule: "filtered", message: fact };
}

export async function explain(
  network: Network,
  engine: Engine,
  [node, other]: readonly [string, string],
  request: SuggestionRequest,
): Promise<Why> {
  const settings = suggestionSettings(network, request);
  checkNodes(network.graph, [node, other]);
  const hiding = hidingOf(network, node, other) ?? hiddenByRequest(network, [node, other], request);
  if (hiding) return { node, other, suggested: false, ...hiding };

  const { k, horizon } = settings;
  const depth = Math.max(k, RANK_DEPTH);
  const pair = await engine.pair(node, other, settings);
  let rank = 0;
  for await (const [list] of suggestionLists(network, engine, [node], { ...request, k: depth })) {
    rank = 1 + (list?.suggestions.findIndex(({ id }) => id === other) ?? -1);
  }
  // Either may have been erased meanwhile.
  checkNodes(network.graph, [node, other]);
  const distance = pair?.commute ?? { lower: 0, upper: 2 * horizon };
  if (distance.upper < 2 * horizon && !hasOpenConnection(network, node, other, horizon))
    return { node, other, suggested: false, ...hiddenConnection(other) };
  const [reason] = new Reasons(network).of(node, [other]);
  return placed({ node, other, rank, distance, reason }, { k, horizon, depth });
}
