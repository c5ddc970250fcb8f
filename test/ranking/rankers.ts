import { seededRandom } from "../../src/common/random.js";
import { featuresFor } from "../../src/ranking/features/describe.js";
import { VERSION_1_FEATURES } from "../../src/ranking/features/version-1.js";

export const NO_FACTS = { directed: false, groups: false, timeScale: null };

/** A model that gives every feature some weight. */
function arbitraryModel(features) {
  const random = seededRandom(1);
  const weights = () => features.map(() => random() - 0.5);
  return { features, linear: weights(), units: [{ weights: weights(), bias: 0, output: 1 }] };
}

export const version1 = () => ({
  format: "granch-ranker",
  version: 1,
  horizon: 6,
  model: arbitraryModel(VERSION_1_FEATURES),
});

export const version2 = (facts = {}) => ({
  format: "granch-ranker",
  version: 2,
  horizon: 4,
  candidates: 50,
  ...NO_FACTS,
  ...facts,
  model: arbitraryModel(featuresFor({ ...NO_FACTS, ...facts })),
});

/** Friends are never two steps apart here, which the default order cannot know and a ranker can learn. */
export function twoSidedEdges(side = 300, spread = 24) {
  const random = seededRandom(1);
  return Array.from({ length: 10 * side }, (_, i) => [
    `a${i % side}`,
    `b${(i + Math.floor(spread * random())) % side}`,
  ]);
}
