// Which lanes may list a node: those whose source has the node's segment, if it also meets the filter.
import { control, i32At, laneBits, SOURCE_SEGMENTS } from "./access";
import { ALL_LANES, anyHidden, hasFilter, ROW, segments } from "./state";

/** Answered by the driver, which holds the attributes. */
declare function meetsFilter(node: i32): bool;

/** The lanes in which the node is not eligible, whatever the source's own friends and rules are. */
export function hiddenLanes(node: i32): i32 {
  let lanes = 0;
  if (anyHidden) {
    const segment = i32x4.splat(i32At(segments, node));
    for (let q: usize = 0; q < ROW; q += 16) {
      lanes |= laneBits(i32x4.ne(segment, v128.load(control(SOURCE_SEGMENTS) + q)), q);
    }
  }
  return hasFilter && lanes !== ALL_LANES && !meetsFilter(node) ? ALL_LANES : lanes;
}

/** The same for one source, which has this segment. */
export function isListable(node: i32, segment: i32): bool {
  return (!anyHidden || i32At(segments, node) === segment) && (!hasFilter || meetsFilter(node));
}
