// The search kernel, in AssemblyScript. It carries 16 destinations at once, one per float32 lane.
// ../local/block-search.ts drives it, and ../local/layout.ts lays out its memory.
export { bar, barFriends, begin, clear, score, spread } from "./ap-set";
export { boundMembers, boundNode, deepen, promiseOf, screen, seed, select } from "./certify";
export { rankBy, sortLists } from "./lists";
export { overflowed, slotCount, useGraph, useScratch, useSearch, work } from "./state";
