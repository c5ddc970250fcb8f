/** Sends a request until it has an answer. It needs nothing but `fetch`, so it runs wherever that does. */
import type { ErrorCode } from "../http/errors.js";

const FIRST_PAUSE_MS = 100;
const LONGEST_PAUSE_MS = 5000;
/** What a proxy answers when it cannot reach granch, or wants fewer requests. */
const PASSING_STATUSES = [408, 429, 502, 503, 504];

export interface ClientOptions {
  /** Where granch listens, such as `http://127.0.0.1:8080`. It may end in a path. */
  readonly url: string;
  readonly token?: string;
  /** How often a request is sent again after an outage, a timeout or a busy server. Default 5. */
  readonly retries?: number;
  /** How long one attempt may take. Default 30,000. */
  readonly timeoutMs?: number;
  /** Default: the global `fetch`. */
  readonly fetch?: (url: string, init: RequestInit) => Promise<Response>;
}

export interface CallOptions {
  /** Ends the call and its retries. A write may have been stored all the same. */
  readonly signal?: AbortSignal;
}

/** A refusal, or a request that got no answer in any attempt. */
export class ClientError extends Error {
  override readonly name = "ClientError";
  /** The API's code; `unreachable` without an answer, and `bad-answer` for one that is not granch's. */
  readonly code: ErrorCode | "unreachable" | "bad-answer";
  readonly status: number | undefined;
  /** A write's key. Send the write again with it, and it takes effect once. */
  idempotencyKey?: string;

  constructor(
    code: ClientError["code"],
    message: string,
    { status, cause }: { status?: number; cause?: unknown } = {},
  ) {
    super(message, cause === undefined ? undefined : { cause });
    this.code = code;
    this.status = status;
  }
}

export interface Call extends CallOptions {
  readonly method: "GET" | "POST" | "PUT" | "DELETE";
  /** From `v1/` on, with the query. */
  readonly path: string;
  readonly body?: unknown;
  readonly idempotencyKey?: string;
}

function pause(ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", end);
      resolve();
    };
    const timer = setTimeout(end, ms);
    signal?.addEventListener("abort", end);
  });
}

export function parse<T>(text: string, status: number): T {
  try {
    return JSON.parse(text);
  } catch (cause) {
    const message = `The answer with status ${status} is not JSON. Check that the url is granch's.`;
    throw new ClientError("bad-answer", message, { status, cause });
  }
}

function refusalOf(text: string, status: number): ClientError {
  const { error, message } = parse<{ error?: ErrorCode; message?: string } | null>(text, status) ?? {};
  return typeof error === "string" && typeof message === "string"
    ? new ClientError(error, message, { status })
    : new ClientError("bad-answer", `The answer has status ${status}. Check that the url is granch's.`, {
        status,
      });
}

/** A wrong token is throttled with 429 too, and does not become right by waiting. */
const mayPass = ({ code, status = 0 }: ClientError): boolean =>
  code === "unreachable" || (code !== "throttled" && PASSING_STATUSES.includes(status));

export class Transport {
  readonly url: string;
  readonly #options: ClientOptions & Required<Pick<ClientOptions, "retries" | "timeoutMs">>;

  constructor({ retries = 5, timeoutMs = 30_000, ...options }: ClientOptions) {
    const url = URL.canParse(options.url) ? new URL(options.url) : undefined;
    if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password || url.search || url.hash) {
      throw new TypeError("url must look like http://127.0.0.1:8080, with any token in the option token.");
    }
    if (options.token && !/^[!-~]+$/.test(options.token)) {
      throw new TypeError("token must be printable ASCII, without spaces or line breaks.");
    }
    if (!Number.isInteger(retries) || retries < 0)
      throw new TypeError("retries must be a whole number from 0.");
    if (!(timeoutMs > 0 && timeoutMs < 2 ** 31))
      throw new TypeError("timeoutMs must be from 1 to 2147483647.");
    this.url = url.href.replace(/\/+$/, "");
    this.#options = { ...options, retries, timeoutMs };
  }

  /** `read` takes a good answer within its attempt, so an answer that breaks off there is asked for again. */
  async send<T>(call: Call, read: (response: Response) => Promise<T>): Promise<T> {
    const { method, path, idempotencyKey, signal } = call;
    const { token, retries, timeoutMs, fetch: send = fetch } = this.#options;
    const body = call.body === undefined ? undefined : JSON.stringify(call.body);
    const headers: Record<string, string> = {
      ...(token && { authorization: `Bearer ${token}` }),
      ...(body !== undefined && { "content-type": "application/json" }),
      ...(idempotencyKey !== undefined && { "idempotency-key": idempotencyKey }),
    };
    for (let attempt = 0; ; attempt++) {
      signal?.throwIfAborted();
      const timeout = new AbortController();
      const timer = setTimeout(() => timeout.abort(new Error(`no answer within ${timeoutMs} ms`)), timeoutMs);
      let failure: ClientError;
      let askedMs = 0;
      try {
        // A followed redirect would turn a write into a read, which then seems to succeed.
        const response = await send(`${this.url}/${path}`, {
          method,
          headers,
          body,
          redirect: "manual",
          signal: signal ? AbortSignal.any([signal, timeout.signal]) : timeout.signal,
        });
        if (response.ok) return await read(response);
        askedMs = 1000 * Number(response.headers.get("retry-after")) || 0;
        failure = refusalOf(await response.text(), response.status);
      } catch (error) {
        signal?.throwIfAborted();
        failure = this.failureOf(error);
      } finally {
        clearTimeout(timer);
      }
      if (attempt === retries || !mayPass(failure)) {
        failure.idempotencyKey = idempotencyKey;
        throw failure;
      }
      // Chance keeps many clients from coming back at the same moment.
      const backoffMs = Math.min(FIRST_PAUSE_MS * 2 ** attempt, LONGEST_PAUSE_MS) * (0.5 + Math.random() / 2);
      await pause(Math.min(askedMs, LONGEST_PAUSE_MS) + backoffMs, signal);
    }
  }

  failureOf(cause: unknown): ClientError {
    if (cause instanceof ClientError) return cause;
    const { message, cause: deeper } = cause as Error;
    const why = (deeper as Error | undefined)?.message || message;
    return new ClientError("unreachable", `granch at ${this.url} did not answer: ${why}.`, { cause });
  }
}
