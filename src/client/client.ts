/** The HTTP API as typed calls. This is all that `granch/client` loads. */
import type { GraphEvent } from "../network/events.js";
import type { NeighborList, PairBounds } from "../proximity/types.js";
import type {
  ExperimentStatus,
  Explanation,
  Freshness,
  Impression,
  Person,
  RankerStatus,
  Status,
  SuggestionList,
} from "../service/answers.js";
import { asText, bodyOf, type ClientEvent, type Id, withTextIds } from "./ids.js";
import {
  type Call,
  type CallOptions,
  ClientError,
  type ClientOptions,
  parse,
  Transport,
} from "./transport.js";

export type {
  ClientEvent,
  ClientOptions,
  Explanation,
  GraphEvent,
  Id,
  Impression,
  Person,
  RankerStatus,
  Status,
  SuggestionList as SuggestionPage,
};
export { ClientError };

export interface ListQuery extends CallOptions {
  readonly k?: number;
  /** Reflect every acknowledged write, computing the list now if need be. */
  readonly fresh?: boolean;
  /** Compute the list now if it has been stale for longer. */
  readonly maxStaleMs?: number;
  /** With `empty`, a person whom granch has not heard of gets an empty list, and no `not-found`. */
  readonly unknown?: "empty" | "error";
  /** List only people who have all of these attribute values. */
  readonly where?: Readonly<Record<string, Id>>;
}

/** Attributes, each with a number or a date. */
type Limits = Readonly<Record<string, string | number | Date>>;

export interface SuggestionQuery extends ListQuery {
  readonly minMutuals?: number;
  readonly atLeast?: Limits;
  readonly atMost?: Limits;
  readonly exclude?: readonly Id[];
  /** The `next` of the page before. Null or absent gives the first page. */
  readonly cursor?: string | null;
}

export interface WriteOptions extends CallOptions {
  /** Default: a new one for each call. Give your own to make a repeat of the call itself harmless. */
  readonly idempotencyKey?: string;
}

/** A write's position in the log. */
export interface Written {
  readonly version: number;
}

/** An id or a name as one part of a path. */
function segment(id: Id): string {
  const text = asText<never>(id, "The id");
  if (typeof text !== "string" || ["", ".", ".."].includes(text) || /\p{Surrogate}/u.test(text)) {
    const way =
      text === "." || text === ".."
        ? "manySuggestions and write take such an id"
        : "give an id as text or as an integer";
    throw new ClientError("invalid", `${JSON.stringify(text)} cannot stand in a URL: ${way}.`);
  }
  return encodeURIComponent(text);
}

const limitsOf = (limits?: Limits): string[] | undefined =>
  limits &&
  Object.entries(limits).map(
    ([name, value]) => `${name}:${value instanceof Date ? value.toISOString() : value}`,
  );

/** An unknown option goes along, so that the server names it. */
function wireOf({
  where,
  atLeast,
  atMost,
  ...options
}: Omit<SuggestionQuery, "signal">): Record<string, unknown> {
  if (where !== undefined && Symbol.iterator in Object(where)) {
    throw new ClientError("invalid", 'where must be an object, such as { country: "5" }.');
  }
  const filters = Object.entries(where ?? {}).map(([name, given]) => {
    const value = asText(given, `where.${name}`);
    // An unset variable must not widen a filter, or turn into the text "undefined".
    if (typeof value !== "string")
      throw new ClientError("invalid", `where.${name} must be text or an integer.`);
    return `${name}:${value}`;
  });
  return withTextIds({
    ...options,
    where: filters.length > 0 ? filters : undefined,
    atLeast: limitsOf(atLeast),
    atMost: limitsOf(atMost),
  });
}

function withQuery(path: string, options: Omit<SuggestionQuery, "signal">): string {
  const fields = Object.entries(wireOf(options)).flatMap(([name, values]) =>
    [values].flat().map((value) => `${encodeURIComponent(name)}=${encodeURIComponent(String(value))}`),
  );
  return fields.length > 0 ? `${path}?${fields.join("&")}` : path;
}

/** Methods reject with a `ClientError`. Each write carries an idempotency key, so its retries take effect once. */
export class Client {
  readonly #transport: Transport;

  constructor(options: ClientOptions) {
    this.#transport = new Transport(options);
  }

  get url(): string {
    return this.#transport.url;
  }

  async suggestions(id: Id, query: SuggestionQuery = {}): Promise<SuggestionList> {
    return this.#get(`v1/nodes/${segment(id)}/suggestions`, query);
  }

  /** In the order asked. An unknown person does not fail the rest. */
  async manySuggestions(
    nodes: readonly Id[],
    { signal, ...query }: Omit<SuggestionQuery, "cursor"> = {},
  ): Promise<(SuggestionList | { node: string; error: "not-found"; message: string })[]> {
    const call: Call = {
      method: "POST",
      path: "v1/suggestions",
      body: { ...withTextIds({ nodes }), ...wireOf(query) },
      signal,
    };
    return (await this.#json<{ results: SuggestionList[] }>(call)).results;
  }

  /** Everyone's list, one at a time. If the stream breaks off, it throws and does not start again. */
  async *allSuggestions({
    signal,
    ...query
  }: Pick<
    SuggestionQuery,
    "k" | "where" | "minMutuals" | "atLeast" | "atMost" | "signal"
  > = {}): AsyncGenerator<Pick<SuggestionList, "node" | "suggestions">> {
    const call: Call = { method: "GET", path: withQuery("v1/suggestions", query), signal };
    const { body, status } = await this.#transport.send(call, async (response) => response);
    const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
    let rest = "";
    try {
      for (let step = await reader?.read(); step && !step.done; step = await reader?.read()) {
        const lines = (rest + step.value).split("\n");
        rest = lines.pop() as string;
        for (const line of lines) yield parse(line, status);
      }
      if (rest !== "") throw new Error("the stream ended within a line");
    } catch (error) {
      signal?.throwIfAborted();
      throw this.#transport.failureOf(error);
    } finally {
      await reader?.cancel().catch(() => {});
    }
  }

  async neighbors(id: Id, query: ListQuery = {}): Promise<NeighborList & Freshness> {
    return this.#get(`v1/nodes/${segment(id)}/neighbors`, query);
  }

  async pair(source: Id, target: Id, options?: CallOptions): Promise<PairBounds & Written> {
    return this.#get(`v1/pairs/${segment(source)}/${segment(target)}`, options);
  }

  /** All that granch holds on a person. */
  async person(id: Id, options?: CallOptions): Promise<Person & Written> {
    return this.#get(`v1/nodes/${segment(id)}`, options);
  }

  /** Why `other` is or is not suggested to `id`. */
  async why(id: Id, other: Id, options?: CallOptions): Promise<Explanation> {
    return this.#get(`v1/nodes/${segment(id)}/why/${segment(other)}`, options);
  }

  status(options?: CallOptions): Promise<Status> {
    return this.#get("v1/status", options);
  }

  async rankers(options?: CallOptions): Promise<RankerStatus[]> {
    return (await this.#get<{ rankers: RankerStatus[] }>("v1/rankers", options)).rankers;
  }

  /** The running experiment, or the last one. */
  experiment(options?: CallOptions): Promise<ExperimentStatus> {
    return this.#get("v1/experiment", options);
  }

  /** Stores all events or none. */
  async write(events: readonly ClientEvent[], options?: WriteOptions): Promise<Written> {
    return this.#write("POST", "v1/edges", bodyOf("events", events), options);
  }

  /** Stops suggesting `other` to `id`: for good, or until a time. */
  async dismiss(
    id: Id,
    other: Id,
    { until, ...options }: WriteOptions & { until?: Date | string | null } = {},
  ): Promise<Written> {
    return this.write([{ op: "dismiss", source: id, target: other, until }], options);
  }

  block(id: Id, other: Id, options?: WriteOptions): Promise<Written> {
    return this.write([{ op: "block", source: id, target: other }], options);
  }

  /** Gives a person another id. If `to` exists, the two accounts become one. */
  rename(id: Id, to: Id, options?: WriteOptions): Promise<Written> {
    return this.write([{ op: "rename", node: id, to }], options);
  }

  erase(id: Id, options?: WriteOptions): Promise<Written> {
    return this.write([{ op: "erase", node: id }], options);
  }

  async recordImpressions(
    impressions: readonly {
      readonly node: Id;
      readonly shown: readonly Id[];
      readonly ranker?: string | null;
    }[],
    options?: WriteOptions,
  ): Promise<Written> {
    return this.#write("POST", "v1/impressions", bodyOf("impressions", impressions), options);
  }

  /** `ranker` is the parsed content of a file from `granch tune`. */
  async putRanker(name: string, ranker: unknown, options?: WriteOptions): Promise<Written> {
    return this.#write("PUT", `v1/rankers/${segment(name)}`, ranker, options);
  }

  async deleteRanker(name: string, options?: WriteOptions): Promise<Written> {
    return this.#write("DELETE", `v1/rankers/${segment(name)}`, undefined, options);
  }

  /** Shares by ranker that add up to 1. `{ default: 1 }` ends the experiment. */
  setExperiment(shares: Readonly<Record<string, number>>, options?: WriteOptions): Promise<Written> {
    return this.#write("PUT", "v1/experiment", { shares }, options);
  }

  async #get<T>(path: string, { signal, ...query }: SuggestionQuery = {}): Promise<T> {
    return this.#json({ method: "GET", path: withQuery(path, query), signal });
  }

  async #write(
    method: Call["method"],
    path: string,
    body: unknown,
    { idempotencyKey = crypto.randomUUID(), signal }: WriteOptions = {},
  ): Promise<Written> {
    if (!/^[!-~]{1,255}$/.test(idempotencyKey)) {
      throw new ClientError(
        "invalid",
        "idempotencyKey must be 1 to 255 printable ASCII characters, without spaces.",
      );
    }
    return this.#json({ method, path, body, idempotencyKey, signal });
  }

  #json<T>(call: Call): Promise<T> {
    return this.#transport.send(call, async (response) => parse<T>(await response.text(), response.status));
  }
}
