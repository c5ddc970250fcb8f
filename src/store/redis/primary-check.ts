/**
 * A primary that is cut off from its sentinels goes on answering after they have replaced it. A process on its
 * side of the cut would serve old lists as fresh, and be a second planner. So a process uses its primary only
 * while that cannot have been replaced.
 */
import type { Redis } from "ioredis";
import { StoreError } from "../store.js";
import { type Facts, factsOf } from "./conditions.js";
import { pairsOf } from "./connection.js";

/** However patient the sentinels are, they are asked again after this long. */
const MOST_MS = 5000;
const ANSWER_MS = 1000;

/** One sentinel's answer to SENTINEL MASTER. */
type View = Readonly<Record<string, string>>;

export class PrimaryCheck {
  /** In the time of `performance.now`. */
  #safeUntil = 0;
  #askAgainAt = 0;
  #asking?: Promise<void>;
  #lastView?: View;

  constructor(
    private readonly redis: Redis,
    private readonly sentinels: readonly Redis[],
  ) {
    redis.on("close", () => {
      [this.#safeUntil, this.#askAgainAt] = [0, 0];
    });
  }

  /** Undefined if the primary may be used at once. Else a promise that rejects if it may not be used. */
  pending(): Promise<void> | undefined {
    const now = performance.now();
    if (now < this.#askAgainAt) return undefined;
    this.#asking ??= this.#ask().finally(() => {
      this.#asking = undefined;
    });
    if (now >= this.#safeUntil) return this.#asking;
    this.#asking.catch(() => {});
    return undefined;
  }

  close(): void {
    for (const sentinel of this.sentinels) sentinel.disconnect();
  }

  async #ask(isRepeat = false): Promise<void> {
    let askedAt = performance.now();
    const { stream } = this.redis;
    const facts = factsOf(await this.redis.info());
    let safeMs = await this.#safeMs(facts);
    if (safeMs === undefined) {
      askedAt = performance.now();
      safeMs = this.#safeMsByReplicas(factsOf(await this.redis.info()));
    }
    const safeUntil = askedAt + Math.min(safeMs, MOST_MS);
    if (!(safeUntil > performance.now()) || stream.destroyed) {
      // After this process has stalled, a good answer can be too old.
      if (safeMs > 0 && !isRepeat) return this.#ask(true);
      // The news of a failover was missed. A new connection goes wherever the sentinels say.
      if (this.#lastView && !this.#names(this.#lastView, facts)) stream.destroy();
      throw new StoreError(
        "unavailable",
        "most sentinels do not confirm that this Redis is the primary, so it may have been replaced",
      );
    }
    this.#safeUntil = safeUntil;
    this.#askAgainAt = (askedAt + this.#safeUntil) / 2;
  }

  /** For how long most sentinels will not call this primary down. Undefined if most do not answer. */
  #safeMs(facts: Facts): Promise<number | undefined> {
    const spans: number[] = [];
    return new Promise((resolve) => {
      const giveUp = (): void => resolve(spans.length < this.#majority ? undefined : 0);
      const timer = setTimeout(() => setImmediate(giveUp), ANSWER_MS).unref();
      const answers = this.sentinels.map(async (sentinel) => {
        spans.push(await this.#safeMsBy(sentinel, facts));
        const span = spans.toSorted((a, b) => b - a)[this.#majority - 1];
        if (span > 0) resolve(span);
      });
      void Promise.allSettled(answers).then(() => {
        clearTimeout(timer);
        giveUp();
      });
    });
  }

  /** The URL may name fewer sentinels than there are, or some that are gone. */
  get #majority(): number {
    const known = Number(this.#lastView?.["num-other-sentinels"] ?? Number.POSITIVE_INFINITY) + 1;
    return Math.floor(Math.min(known, this.sentinels.length) / 2) + 1;
  }

  async #safeMsBy(sentinel: Redis, facts: Facts): Promise<number> {
    const answer = await sentinel
      .call("SENTINEL", "MASTER", this.redis.options.name as string)
      .catch((error) =>
        // A login that may only ask for the address has to do without this check.
        error.message.startsWith("NOPERM") ? undefined : Promise.reject(error),
      );
    if (!answer) return MOST_MS;
    const view: View = Object.fromEntries(pairsOf(answer as string[]));
    this.#lastView = view;
    if (!this.#names(view, facts) || view.flags.includes("_down")) return 0;
    return Number(view["down-after-milliseconds"]) - Number(view["last-ping-sent"]);
  }

  /** Either will do: a sentinel learns the id of a restarted Redis late, and may know its address by a name. */
  #names(view: View, { run_id }: Facts): boolean {
    const { remoteAddress, remotePort } = this.redis.stream;
    return view.runid === run_id || (view.ip === remoteAddress && Number(view.port) === remotePort);
  }

  /** Without sentinels to ask: a failover promotes a replica, so there has been none while all of them report. */
  #safeMsByReplicas(facts: Facts): number {
    const view = this.#lastView;
    const lags = Object.entries(facts).flatMap(([name, text = ""]) =>
      /^slave\d+$/.test(name) ? Number(/lag=(\d+)/.exec(text)?.[1]) : [],
    );
    if (!view || lags.length < Number(view["num-slaves"])) return 0;
    return Number(view["down-after-milliseconds"]) - 1000 * (Math.max(0, ...lags) + 1);
  }
}
