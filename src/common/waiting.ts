/** Ways to wait that end with a signal. */
import { setTimeout as sleep } from "node:timers/promises";
import { StoreError } from "../store/store.js";

/** Resolves after `ms`, or as soon as the signal aborts. */
export const pause = (ms: number, signal: AbortSignal): Promise<void> =>
  sleep(ms, undefined, { signal }).catch(() => {});

/** Repeats a step, which must be safe to repeat, while the store is unavailable. */
export async function persist<T>(signal: AbortSignal, step: () => Promise<T>): Promise<T> {
  for (let delay = 25; ; delay = Math.min(2 * delay, 1000)) {
    signal.throwIfAborted();
    try {
      return await step();
    } catch (error) {
      if (!(error instanceof StoreError && error.code === "unavailable")) throw error;
      await pause(delay, signal);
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
