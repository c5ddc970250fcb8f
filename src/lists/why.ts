/** Says why someone is or is not suggested. */
import { hidingOf } from "../network/person.js";
import { placeText, RANK_DEPTH } from "../ranking/explain.js";
import { reasonText } from "../ranking/reasons.js";
import type { Explanation } from "../service/service.js";
import { type Lists, notFound, type ReadParts } from "./list-finder.js";
import type { Suggestions } from "./read-suggestions.js";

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
  return suggestions.choose(node, { k: RANK_DEPTH, maxStaleMs: 0 }, ({ entries, sinking, fallback }) => {
    demandBoth();
    const { k, horizon } = expander.search;
    const rank = entries.findIndex(([id]) => id === other) + 1;
    const [, listedLower, listedUpper] = entries[rank - 1] ?? [];
    const lower = Number(listedLower ?? pair?.commute.lower ?? 0);
    const upper = Number(listedUpper ?? pair?.commute.upper ?? 2 * horizon);
    const [reason] = suggestions.reasons.of(node, [other]);
    const showings = sinking?.countOf(other) ?? 0;
    const facts = [
      placeText(rank, { lower, upper }, { k, horizon }),
      fallback && rank > 0 && "listed only for being popular",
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
