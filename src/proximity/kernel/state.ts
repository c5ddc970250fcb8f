// Addresses and counters. Globals belong to an instance, so each thread has its own.

/** A row holds one float32 per lane. */
export const ROW: usize = 64;
export const LANES: i32 = 16;
/** The last lane. See `discountLevel2`. */
export const STAYING: i32 = 15;
export const ALL_LANES: i32 = 0xffff;
/** No float32 sum has many more terms than this, which bounds its rounding. */
export const LONGEST_SUM: i32 = 1024;

// The graph, shared by all threads, by node.
export let starts: usize = 0;
export let counts: usize = 0;
export let targets: usize = 0;
export let weights: usize = 0;
export let degrees: usize = 0;
export let degreeTree: usize = 0;
export let treeLeaves: i32 = 0;
/** 0 for a node that no list may hold. */
export let segments: usize = 0;
export let idSpans: usize = 0;
export let returnTable: usize = 0;
export let nodeCount: i32 = 0;
export let weightScale: f64 = 1;
export let unweighted: bool = true;
export let anyHidden: bool = false;
export let longestRow: i32 = 0;

export function useGraph(
  startsAt: usize,
  countsAt: usize,
  targetsAt: usize,
  weightsAt: usize,
  degreesAt: usize,
  degreeTreeAt: usize,
  segmentsAt: usize,
  idSpansAt: usize,
  returnTableAt: usize,
  leaves: i32,
  nodes: i32,
  scale: f64,
  isUnweighted: bool,
  hasHidden: bool,
  longest: i32,
): void {
  starts = startsAt;
  counts = countsAt;
  targets = targetsAt;
  weights = weightsAt;
  degrees = degreesAt;
  degreeTree = degreeTreeAt;
  segments = segmentsAt;
  idSpans = idSpansAt;
  returnTable = returnTableAt;
  treeLeaves = leaves;
  nodeCount = nodes;
  weightScale = scale;
  unweighted = isUnweighted;
  anyHidden = hasHidden;
  longestRow = longest;
}

// This thread's scratch. A touched node gets a slot; slot 0 stands for all others and stays zero.
export let controls: usize = 0;
export let slotOf: usize = 0;
export let nodeOf: usize = 0;
export let slotStates: usize = 0;
/** Slots that a scan picks out, so that the scan itself makes no calls and keeps its vectors in registers. */
export let shortlist: usize = 0;
export let levels: usize = 0;
export let candidates: usize = 0;
export let members: usize = 0;
export let heaps: usize = 0;
export let walk: usize = 0;
export let kept: usize = 0;
export let deferred: usize = 0;
export let deferredEnd: usize = 0;
export let maxSlots: i32 = 0;
export let maxCandidates: i32 = 0;

export function useScratch(
  controlsAt: usize,
  slotOfAt: usize,
  nodeOfAt: usize,
  slotStatesAt: usize,
  shortlistAt: usize,
  levelsAt: usize,
  candidatesAt: usize,
  membersAt: usize,
  heapsAt: usize,
  walkAt: usize,
  deferredAt: usize,
  deferredBytes: usize,
  slots: i32,
  candidateRoom: i32,
): void {
  controls = controlsAt;
  slotOf = slotOfAt;
  nodeOf = nodeOfAt;
  slotStates = slotStatesAt;
  shortlist = shortlistAt;
  levels = levelsAt;
  candidates = candidatesAt;
  members = membersAt;
  heaps = heapsAt;
  walk = walkAt;
  kept = deferredAt;
  deferred = deferredAt + 4096;
  deferredEnd = deferredAt + deferredBytes;
  maxSlots = slots;
  maxCandidates = candidateRoom;
}

// For walks in float64. The first three hold zeros between two uses.
/** By node. */
export let masses: usize = 0;
export let perDegrees: usize = 0;
/** See ./surroundings.ts. */
export let places: usize = 0;
export let exactDegrees: usize = 0;
/** 0 while all edges share one weight, else −1. */
export let weightMask: i32 = 0;
export let nodeRoom: i32 = 0;

export function useExact(
  massesAt: usize,
  perDegreesAt: usize,
  placesAt: usize,
  degreesAt: usize,
  mask: i32,
  room: i32,
): void {
  masses = massesAt;
  perDegrees = perDegreesAt;
  places = placesAt;
  exactDegrees = degreesAt;
  weightMask = mask;
  nodeRoom = room;
}

export let horizon: i32 = 0;
/** The relative error that float32 can cause in a gain. */
export let rounding: f32 = 0;
/** Entries of the return table with another stamp are out of date. */
export let returnStamp: i32 = 0;
export let returnSteps: i32 = 0;
export let returnThreshold: f64 = 0;
export let hasFilter: bool = false;
/** The walk is that of ./one-lane.ts. Lane 0 is the only one, and a node gets a slot only when it is examined. */
export let isOneLane: bool = false;
/** The search drops its fringe (./fringe.ts), and gives up one lane for STAYING. */
export let mayDrop: bool = false;
/** A node of a larger degree is dropped by its mass instead of its y. */
export let ordinaryDegree: f32 = 0;

export function useSearch(
  truncation: i32,
  error: f32,
  stamp: i32,
  steps: i32,
  threshold: f64,
  isFiltered: bool,
): void {
  hasFilter = isFiltered;
  horizon = truncation;
  rounding = error;
  returnStamp = stamp;
  returnSteps = steps;
  returnThreshold = threshold;
}

export function useWalk(oneLane: bool, drops: bool, ordinary: f32): void {
  isOneLane = oneLane;
  mayDrop = drops;
  ordinaryDegree = ordinary;
}

export let slotCount: i32 = 1;
export let candidateCount: i32 = 0;
/** Edge visits for this block. */
export let work: f64 = 0;
/** The block did not fit its scratch, so its results are void. */
export let overflowed: bool = false;

export function resetCounters(): void {
  slotCount = 1;
  candidateCount = 0;
  work = 0;
  overflowed = false;
}

export function setSlotCount(count: i32): void {
  slotCount = count;
}

/** Whether `more` new nodes are sure to get a slot. */
export function reserveSlots(more: i32): bool {
  if (min(slotCount + more, nodeCount + 1) >= maxSlots) overflowed = true;
  return !overflowed;
}

/** The next candidate's number, from 1. Past the limit the last one is overwritten. */
export function nextCandidate(): i32 {
  if (candidateCount + 1 < maxCandidates) candidateCount++;
  else overflowed = true;
  return candidateCount;
}

export function addWork(visits: i32): void {
  work += <f64>visits;
}
