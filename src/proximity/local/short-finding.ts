/** Drives the kernel's exact search for horizons 3 and 4, one person at a time. */
import { TIE } from "../nearest.js";
import { UNDERFLOW } from "../precise.js";
import type { Finding } from "./finding.js";
import type { Hubs } from "./hubs.js";
import type { Kernel } from "./kernel.js";
import type { Request } from "./request.js";

const [NEAREST, FOUND, FURTHER] = [0, 1, 2];

export interface ShortContext {
  readonly kernel: Kernel;
  readonly hubs: Hubs;
  /** The relative error that float64 can cause in a gain. */
  readonly rounding: number;
}

export function shortFinding(
  { kernel, hubs, rounding }: ShortContext,
  request: Request,
  index: number,
): Finding {
  const { call, exactDegrees: degree } = kernel;
  const { k, horizon, measure, candidatesOnly, candidates = 0, followers = 0 } = request.search;
  const source = request.positions[index];
  const own = degree[source];
  call.wantLists(
    candidatesOnly ? 0 : k + 1,
    candidates,
    followers,
    measure === "commute" ? own : 0,
    request.segments[index],
  );
  call.takeTwoSteps(source, horizon);
  for (const node of request.barred.get(source) ?? []) call.close(node);
  const further = request.followers.get(source)?.filter((node) => !call.isClosed(node));
  if (call.thirdStep(hubs.degree)) for (const hub of hubs.nodes) call.touchHub(hub);
  call.fillLists();
  const [nearest, found] = [kernel.best(NEAREST), kernel.best(FOUND)];
  const listed = further && new Set(found.nodes);
  for (const node of further ?? []) if (!listed?.has(node)) call.offerFurther(node);

  const lower = (gain: number): number => Math.max(0, gain * (1 - rounding) - UNDERFLOW);
  const upper = (gain: number): number => gain * (1 + rounding) + UNDERFLOW;
  const finding = {
    index,
    apSetSize: call.shortLength.value,
    threshold: call.largestLeft.value,
    outside: nearest.nodes.length > k ? upper(nearest.gains[k] * (1 + 100 * TIE)) : 0,
    neighbors: [] as number[],
    candidates: [] as number[],
  };
  call.endShort();
  for (let i = 0; i < k && i < nearest.nodes.length; i++)
    finding.neighbors.push(nearest.nodes[i], lower(nearest.gains[i]), upper(nearest.gains[i]));
  for (const { nodes, gains } of [found, kernel.best(FURTHER)]) {
    for (let i = 0; i < nodes.length; i++) {
      const commute = gains[i] * (1 + own / degree[nodes[i]]);
      finding.candidates.push(nodes[i], lower(commute), upper(commute), gains[i]);
    }
  }
  return finding;
}
