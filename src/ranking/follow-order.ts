/** The order of suggestions in a directed graph, without a ranker. */

import { isFollower, ownFollows } from "./features/follows.js";
import { type Surroundings, strideOf } from "./features/surroundings.js";

/** What following the person is worth, at most, to someone whose follows are all mutual. */
const FOLLOWER_FACTOR = 100;
/** Counted as follows that are not mutual, so that one or two mutual ones prove little. */
const DOUBT = 3;

/**
 * What each candidate's gain is multiplied by. A walk goes "I follow x, y follows x too, y follows z", and
 * says the more, the more follows y shares with me. A follower counts as far as my follows tend to be mutual.
 */
export function followFactors(around: Surroundings, arrivals: readonly number[]): number[] {
  const { start, count, target, degree, weights, weightMask } = around.graph.adjacency;
  const { placeOf, chance, paths } = around;
  const { made, mutual } = ownFollows(around);
  const followerFactor = 1 + FOLLOWER_FACTOR * (mutual / (made + DOUBT)) ** 2;
  return arrivals.map((arrival) => {
    let walks = 0;
    let overlap = 0;
    const stride = strideOf(count[arrival]);
    for (let at = start[arrival], end = at + count[arrival]; at < end; at += stride) {
      const place = placeOf[target[at]];
      if (place === 0) continue;
      const step = (chance[place] * weights[at & weightMask]) / degree[target[at]];
      walks += step;
      overlap += step * paths[place];
    }
    return (
      (walks > 0 ? overlap / walks : 1) *
      (isFollower(around.graph, around.person, arrival) ? followerFactor : 1)
    );
  });
}
