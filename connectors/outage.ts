import { InputError } from "../src/common/errors.js";
import { retry } from "../src/common/waiting.js";

/** Something that may pass by itself, so the source tries again. Its message names the cause and the fix. */
export class Outage extends Error {}

export function storeIsDown(error: Error): never {
  throw new Outage(`The store takes no events (${error.message}). Reading resumes when it does.`);
}

/**
 * Runs `read` again after each failure, and resolves once the signal aborts. `explain` reports a failure
 * and returns it in plain words. If that is an `InputError`, trying again cannot help, and this rejects with it.
 */
export async function rideOutages(
  read: (progressed: () => void) => Promise<void>,
  explain: (error: unknown, inARow: number) => Error,
  signal: AbortSignal,
): Promise<void> {
  const failed = (error: unknown, inARow: number): void => {
    const explained = explain(error, inARow);
    if (explained instanceof InputError) throw explained;
  };
  await retry(read, { firstMs: 100, longestMs: 5000, failed }, signal).catch((error: unknown) => {
    if (!signal.aborted) throw error;
  });
}
