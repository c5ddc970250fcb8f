import { useCallback, useEffect, useRef, useState } from "preact/hooks";
import { sentence } from "../wording.js";

class ApiError extends Error {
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
const PATIENCE_MS = 15_000;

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
  refresh(): void;
}

/** Loads now and then every `intervalMs` while the tab is visible. A new `key` loads again at once. */
export function usePolled<T>(load: (last?: T) => Promise<T>, intervalMs: number, key = ""): Polled<T> {
  const [state, setState] = useState<{ data?: T; error?: ApiError }>({});
  const [round, setRound] = useState(0);
  const latest = useRef({ load, data: state.data });
  latest.current = { load, data: state.data };

  useEffect(() => {
    let wanted = true;
    let timer: number | undefined;
    async function poll(): Promise<void> {
      const { load, data } = latest.current;
      if (!document.hidden || data === undefined) {
        const next = await load(data).then(
          (data) => ({ data }),
          (error) => ({ data, error }),
        );
        if (!wanted) return;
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

  return { ...state, refresh: useCallback(() => setRound((round) => round + 1), []) };
}

export interface Action {
  readonly outcome?: { readonly failed: boolean; readonly text: string };
  /** Makes a change, unless one is under way. Resolves to whether it succeeded. */
  run(change: () => Promise<unknown>, success: string): Promise<boolean>;
}

/** A change that the user asks for, and the sentence that tells how it went. */
export function useAction(after: () => void): Action {
  const [outcome, setOutcome] = useState<Action["outcome"]>(undefined);
  const running = useRef(false);
  return {
    outcome,
    async run(change, success) {
      if (running.current) return false;
      running.current = true;
      const result = await change().then(
        () => ({ failed: false, text: success }),
        (error) => ({ failed: true, text: error.message }),
      );
      running.current = false;
      setOutcome(result);
      after();
      return !result.failed;
    },
  };
}
