/** What the shape of the graph says about a pair. The search computes it, in ../../proximity/kernel/shapes.ts. */

const SIZES = ["ownFriends", "ownClustering", "friends", "friendsGap", "twoSteps"];
const COUNTS = ["mutuals", "noMutuals", "mutualsOverOwnFriends", "mutualsOverFriends"];
/** A lookalike is a friend of the candidate who shares friends with the person; likeness is their cosine. */
const PATHS = [
  "threeSteps",
  "threeStepsByOverlap",
  "dampedPaths",
  "lookalikes",
  "lookalikesOverFriends",
  "likeness",
  "meanLikeness",
  "bestLikeness",
  "cubedLikeness",
  "closerLookalikes",
  "closerLookalikesOverFriends",
  "likenessInMutuals",
  "strangers",
];
const MUTUALS = [
  "adamicAdar",
  "resourceAllocation",
  "smallestMutual",
  "tiesAmongMutuals",
  "communityAllocation",
  "outwardAllocation",
  "unsharedAllocation",
  "ownCircleShared",
  "bestOwnCircleShared",
  "otherCircleShared",
  "bothCirclesShared",
  "mutualCloseness",
  "closenessToBoth",
  "secondCircle",
];

export const SHAPE_FEATURES = [...SIZES, ...COUNTS, ...PATHS, ...MUTUALS];
