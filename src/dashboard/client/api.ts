import { useCallback, useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import { sentence } from "../wording.js";

export class ApiError extends Error {
  constructor(
    /** 0 if the server did not answer. */
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export const SESSION = "/dashboard/api/session";
/** Fired on `window` when the server asks for a token. */
export const SIGNED_OUT = "granch-signed-out";
/** Fired on `window` after the user has changed something. */
export const CHANGED = "granch-changed";
const PATIENCE_MS = 15_000;
/** Longer than the server itself waits for a silent store. */
export const LATE_MS = 3000;

export async function call<T>(
  method: string,
  path: string,
  { body, token }: { body?: object; token?: string } = {},
): Promise<T> {
  const response = await fetch(path, {
    method,
    headers: {
      ...(body && { "content-type": "application/json" }),
      ...(token && { authorization: `Bearer ${token}` }),
    },
    body: body && JSON.stringify(body),
    signal: AbortSignal.timeout(PATIENCE_MS),
  }).catch(() => {
    throw new ApiError(0, "The server does not answer. It may be stopped, or the network may be down.");
  });
  const answer = await response.json().catch(() => undefined);
  if (response.ok && answer !== undefined) return answer;
  if (response.status === 401 || answer?.error === "throttled") dispatchEvent(new Event(SIGNED_OUT));
  throw new ApiError(
    response.status,
    sentence(answer?.message ?? `The server answered with ${response.status}`),
  );
}

export const view = <T>(name: string, query: Record<string, string>): Promise<T> =>
  call("GET", `/dashboard/api/${name}?${new URLSearchParams(query)}`);

interface Polled<T> {
  /** The last good answer, which outlives an error. */
  readonly data?: T;
  readonly error?: ApiError;
  /** Whether the server has kept a request waiting for `LATE_MS`. */
  readonly isLate?: boolean;
}

/** Loads now and then every `intervalMs` while the tab is visible. A new `key`, or a change made here, loads again at once. */
export function usePolled<T>(load: (last?: T) => Promise<T>, intervalMs: number, key = ""): Polled<T> {
  const [state, setState] = useState<Polled<T>>({});
  const [round, setRound] = useState(0);
  const refresh = useCallback(() => setRound((round) => round + 1), []);
  const latest = useRef({ load, data: state.data });
  latest.current = { load, data: state.data };
  useEvent(CHANGED, refresh);
  useEvent("visibilitychange", refresh);

  useEffect(() => {
    let wanted = true;
    let timer: number | undefined;
    async function poll(): Promise<void> {
      const { load, data } = latest.current;
      if (!document.hidden || data === undefined) {
        timer = window.setTimeout(() => setState((state) => ({ ...state, isLate: true })), LATE_MS);
        const next = await load(data).then(
          (data) => ({ data }),
          (error) => ({ data, error }),
        );
        if (!wanted) return;
        clearTimeout(timer);
        setState(next);
      }
      timer = window.setTimeout(poll, intervalMs);
    }
    void poll();
    return () => {
      wanted = false;
      clearTimeout(timer);
    };
  }, [intervalMs, key, round]);

  return state;
}

/** Listens on `window`. */
export function useEvent(name: string, listener: () => void): void {
  useLayoutEffect(() => {
    addEventListener(name, listener);
    return () => removeEventListener(name, listener);
  }, [name, listener]);
}
