/** Ways to wait that end with a signal. */
import { setTimeout as sleep } from "node:timers/promises";

/** Resolves after `ms`, or as soon as the signal aborts. */
export const pause = (ms: number, signal: AbortSignal): Promise<void> =>
  sleep(ms, undefined, { signal }).catch(() => {});

interface RetryPolicy {
  /** The pause after the first failure. It doubles with each further one, up to `longestMs`. */
  readonly firstMs: number;
  readonly longestMs: number;
  /** Hears of each failure, and throws to give up. `inARow` counts them from 1. */
  failed(error: unknown, inARow: number): void;
}

/**
 * Calls `step` until it resolves, and rejects once the signal aborts. A step that runs for long calls
 * `progressed` whenever it has worked, so that its next failure counts as the first.
 */
export async function retry<T>(
  step: (progressed: () => void) => Promise<T>,
  { firstMs, longestMs, failed }: RetryPolicy,
  signal: AbortSignal = new AbortController().signal,
): Promise<T> {
  let failures = 0;
  const progressed = (): void => {
    failures = 0;
  };
  for (;;) {
    signal.throwIfAborted();
    try {
      return await step(progressed);
    } catch (error) {
      signal.throwIfAborted();
      failed(error, ++failures);
      await pause(Math.min(firstMs * 2 ** (failures - 1), longestMs), signal);
    }
  }
}

/** Wakes one waiter. A notice while nobody waits is kept for the next wait. */
export class ChangeSignal {
  #notified = false;
  #wake?: () => void;

  notify(): void {
    this.#notified = true;
    this.#wake?.();
  }

  async wait(ms: number, signal: AbortSignal): Promise<void> {
    if (!this.#notified && !signal.aborted) {
      await new Promise<void>((resolve) => {
        const wake = (): void => {
          clearTimeout(timer);
          signal.removeEventListener("abort", wake);
          resolve();
        };
        const timer = setTimeout(wake, ms);
        signal.addEventListener("abort", wake);
        this.#wake = wake;
      });
    }
    this.#notified = false;
    this.#wake = undefined;
  }
}
