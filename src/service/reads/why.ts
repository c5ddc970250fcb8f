/** Says why someone is or is not suggested. */
import { hidingOf } from "../../graph/person.js";
import { reasonText } from "../../ranking/reasons.js";
import type { Explanation } from "../service.js";
import { type Lists, notFound, type ReadParts } from "./lists.js";
import type { Suggestions } from "./suggestions.js";

/** How far down the list a rank is looked for. */
const DEPTH = 100;

export async function explain(
  { replica, expander }: ReadParts,
  lists: Lists,
  suggestions: Suggestions,
  node: string,
  other: string,
): Promise<Explanation> {
  const { network } = replica;
  const demandBoth = (): void => {
    for (const id of [node, other]) if (network.graph.indexOf(id) < 0) throw notFound(id);
  };
  await replica.catchUp();
  await lists.expire();
  demandBoth();
  const hiding = hidingOf(network, node, other);
  if (hiding) return { node, other, suggested: false, ...hiding, version: network.version };

  const pair = await lists.limited(() => expander.engine.pair(node, other, expander.search));
  return suggestions.choose(node, { k: DEPTH, maxStaleMs: 0 }, ({ entries, sinking, fallback }) => {
    demandBoth();
    const { k, horizon } = expander.search;
    const rank = entries.findIndex(([id]) => id === other) + 1;
    const [, lower, upper] = entries[rank - 1] ?? [
      other,
      pair?.commute.lower ?? 0,
      pair?.commute.upper ?? 2 * horizon,
    ];
    const [reason] = suggestions.reasons.of(node, [other]);
    const showings = sinking?.countOf(other) ?? 0;
    const isInReach = lower < 2 * horizon;
    const place =
      rank > 0
        ? `has rank ${rank}${fallback ? " among the popular people" : ""}${rank > k ? `, and a list shows ${k}` : ""}`
        : isInReach
          ? `is in reach, but not among the first ${DEPTH}`
          : `is out of reach: no walk of up to ${horizon - 1} steps leads there`;
    const facts = [
      place,
      reasonText(reason),
      showings > 0 && `shown and ignored ${showings === 1 ? "once" : `${showings} times`}`,
    ];
    return {
      node,
      other,
      suggested: rank > 0 && rank <= k,
      ...(rank > 0 && { rank }),
      distance: { lower, upper },
      reason,
      ...(showings > 0 && { showings }),
      message: `${JSON.stringify(other)} ${facts.filter(Boolean).join("; ")}.`,
      version: network.version,
    };
  });
}
