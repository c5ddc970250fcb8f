import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "../connector.js";
import type { Client } from "./client.js";
import type { Position } from "./fetch.js";
import { causesOf } from "./trouble.js";

const INTERVAL_MS = 500;
/** Kafka forgets the offsets of a group without members some days after their last commit. */
const RENEW_MS = 60_000;

/** Mirrors the stored offsets to the consumer group, for lag tools. Reading never waits for it. */
export class Commits {
  /** Why the group is not up to date, if that is unlikely to pass. */
  problem: string | undefined;
  #positions: readonly Position[] = [];
  #dueAt = Number.POSITIVE_INFINITY;

  constructor(
    private readonly client: Client,
    private readonly groupId: string,
    private readonly log: Logger,
  ) {}

  /** Takes positions that the sink holds. */
  offer(positions: readonly Position[]): void {
    this.#positions = positions;
    this.#dueAt = 0;
  }

  async run(signal: AbortSignal): Promise<void> {
    while (await sleep(INTERVAL_MS, true, { signal }).catch(() => false)) await this.flush();
  }

  async flush(): Promise<void> {
    if (Date.now() < this.#dueAt) return;
    const positions = this.#positions;
    try {
      await this.client.commit(positions);
      if (positions === this.#positions) this.#dueAt = Date.now() + RENEW_MS;
      this.problem = undefined;
    } catch (error) {
      const cause = causesOf(error).at(-1);
      if (!/UNKNOWN_MEMBER_ID|ILLEGAL_GENERATION|AUTHORIZATION/.test(cause?.type ?? "")) return;
      const problem = `Lag tools are out of date: the group ${this.groupId} refuses offsets (${cause?.message}). Set groupId to a group that this user may read and no other consumer uses.`;
      if (problem !== this.problem) this.log.warn({ groupId: this.groupId }, problem);
      this.problem = problem;
    }
  }
}
