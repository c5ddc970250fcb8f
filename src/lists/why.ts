/** Says why someone is or is not suggested. */
import { type Hiding, hidingOf } from "../network/person.js";
import { hiddenConnection, placed, RANK_DEPTH } from "../ranking/explain.js";
import type { Reasons } from "../ranking/reasons.js";
import type { Explanation } from "./answers.js";
import { type ListFinder, notFound, type ReadParts } from "./list-finder.js";
import type { SuggestionReader } from "./read-suggestions.js";

export async function explain(
  { replica, maker }: ReadParts,
  { finder, suggestions, reasons }: { finder: ListFinder; suggestions: SuggestionReader; reasons: Reasons },
  node: string,
  other: string,
): Promise<Explanation> {
  const { network } = replica;
  const demandBoth = (): void => {
    for (const id of [node, other]) if (network.graph.indexOf(id) < 0) throw notFound(id);
  };
  const hidden = (hiding: Hiding): Explanation => ({
    node,
    other,
    suggested: false,
    ...hiding,
    version: network.version,
  });
  await replica.catchUp();
  await finder.expire();
  demandBoth();
  const hiding = hidingOf(network, node, other);
  if (hiding) return hidden(hiding);

  const search = { ...maker.search, horizon: maker.horizonFor(node) };
  const pair = await finder.slots.run({}, () => maker.engine.pair(node, other, search));
  return suggestions.read(node, { k: RANK_DEPTH, maxStaleMs: 0 }, ({ entries, sinking, fallback }) => {
    demandBoth();
    const { k, horizon } = search;
    const rank = entries.findIndex(([id]) => id === other) + 1;
    const [, listedLower, listedUpper] = (!fallback && entries[rank - 1]) || [];
    const lower = Number(listedLower ?? pair?.commute.lower ?? 0);
    const upper = Number(listedUpper ?? pair?.commute.upper ?? 2 * horizon);
    if (rank === 0 && upper < 2 * horizon && !maker.mayReveal(node, other))
      return hidden(hiddenConnection(other));
    const [reason] = reasons.of(node, [other]);
    const showings = sinking?.countOf(other) ?? 0;
    const why = placed(
      { node, other, rank, distance: { lower, upper }, reason },
      { k, horizon, depth: RANK_DEPTH },
      [
        fallback && rank > 0 && `listed only by the fallback "${fallback}"`,
        showings > 0 && `shown and ignored ${showings === 1 ? "once" : `${showings} times`}`,
      ],
    );
    return { ...why, ...(showings > 0 && { showings }), version: network.version };
  });
}
