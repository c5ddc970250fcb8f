// The search kernel, in AssemblyScript. It carries 16 sources at once, one per float32 lane, or one (./one-lane.ts).
// ../local/block-search.ts drives it, and ../local/layout.ts lays out its memory.
export { fetched } from "./access";
export { bar, barFriends, begin, clear, finishLevel, spread } from "./ap-set";
export { boundMembers, boundNode, deepen, promiseOf, screen, select } from "./certify";
export { rankBy, sortLists } from "./heaps";
export { scoreRows } from "./model";
export { reachedCount, useOneLaneScratch } from "./one-lane";
export { score } from "./scores";
export { seed } from "./seed";
export { beginShapes, isNear, writeShape } from "./shapes";
export { fillLists, offerFurther, thirdStep, touchHub, wantLists } from "./short-search";
export { close, endShort, isClosed, largestLeft, shortLength, takeTwoSteps } from "./short-walk";
export { overflowed, slotCount, useExact, useGraph, useScratch, useSearch, useWalk, work } from "./state";
export { leave, surround } from "./surroundings";
