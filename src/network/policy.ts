/** The settings that change what events mean. They go through the log, so every process has the same. */
export interface Policy {
  /** Whether an edge is a follow from its source to its target. Default false. */
  readonly directed: boolean;
  /** Only people with the same value in each of these attributes are suggested to each other. */
  readonly match: readonly string[];
  /** Walks do not pass through a group with more members. Default 5,000. */
  readonly maxGroupSize: number;
  /** How long after a delete the two are not suggested to each other. Default 0. */
  readonly formerFriendDays: number;
  /** Whether only `add-node` brings an erased id back. Default false. */
  readonly finalErasure: boolean;
}

export const DEFAULT_POLICY: Policy = {
  directed: false,
  match: [],
  maxGroupSize: 5000,
  formerFriendDays: 0,
  finalErasure: false,
};

/** The policy's keys of `given`, with `base` for the missing ones. Equal policies give equal JSON. */
export function policyOf(given: Partial<Policy>, base: Policy = DEFAULT_POLICY): Policy {
  return {
    directed: given.directed ?? base.directed,
    match: [...new Set(given.match ?? base.match)].sort(),
    maxGroupSize: given.maxGroupSize ?? base.maxGroupSize,
    formerFriendDays: given.formerFriendDays ?? base.formerFriendDays,
    finalErasure: given.finalErasure ?? base.finalErasure,
  };
}
