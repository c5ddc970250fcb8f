import { retry } from "../common/waiting.js";
import { StoreError } from "./store.js";

function failed(error: unknown): void {
  if (!(error instanceof StoreError && error.code === "unavailable")) throw error;
}

/** Repeats a step, which must be safe to repeat, while the store is unavailable. */
export const persist = <T>(signal: AbortSignal, step: () => Promise<T>): Promise<T> =>
  retry(() => step(), { firstMs: 25, longestMs: 1000, failed }, signal);
