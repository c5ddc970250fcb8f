/** Lets background work use only the time that requests leave. */
import { getPriority, setPriority } from "node:os";
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";

const SLICE_MS = 1;
/** However busy the thread is, background work gets a slice this often, so that it never stops. */
const LONGEST_WAIT_MS = 40;

let requests = 0;
let sliceBegan = 0;
let waitedAt = Number.NEGATIVE_INFINITY;

/** Call it in a background thread. Only on Linux can a thread be lowered without its whole process. */
export function lowerPriority(): void {
  if (process.platform === "linux") setPriority(Math.min(19, getPriority() + 5));
}

export function noteRequest(): void {
  requests++;
}

/** A read's search has found another one under way. */
export function noteWaitingRead(): void {
  requests++;
  waitedAt = performance.now();
}

/** Above this many events a second, keeping lists current is not worth its cost. That cost is higher while reads wait. */
export const floodRate = (): number => (performance.now() - waitedAt < 1000 ? 400 : 10_000);

/** Call it between small steps. Once a slice is used up, it resolves at the next moment without requests. */
export function giveWay(): Promise<void> | undefined {
  return performance.now() - sliceBegan < SLICE_MS ? undefined : awaitQuiet();
}

async function awaitQuiet(): Promise<void> {
  const began = performance.now();
  let seen = requests;
  await nextTurn();
  while (seen !== requests && performance.now() - began < LONGEST_WAIT_MS) {
    seen = requests;
    await sleep(SLICE_MS);
  }
  sliceBegan = performance.now();
}
