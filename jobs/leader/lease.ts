/** A server's bid for the lease. While it holds the lease, it runs a `Leader`. */
import { StoreError } from "../../src/store/store.js";
import { Leader } from "./leader.js";
import type { LeaderParts } from "./leader-parts.js";

export class Lease {
  /** Present while this process leads. */
  leader?: Leader;
  readonly #loadedAt = Date.now();

  constructor(private readonly parts: LeaderParts) {}

  /** Renews the lease, or takes it if it is free. Returns false if this process has to load the store again to lead. */
  async hold(leaseMs: number): Promise<boolean> {
    const { name, store, replica, recorder, background, log } = this.parts;
    background?.consider(replica.network.graph.allEdgeCount);
    if (background?.isOn) {
      if (this.leader) await this.leader.stop(true).finally(() => store.control.leave(name));
      recorder.stop();
      return true;
    }
    if (this.leader && (await store.control.renew(name, leaseMs))) return true;
    // Another planner has worked meanwhile, so our account is out of date. It must end before we lead again.
    await this.leader?.stop(false);
    if (!(await store.control.lead(name, leaseMs))) {
      // Changes are recorded for as long as a dead planner's lease can last, so a restart loads only once.
      if (Date.now() > this.#loadedAt + 2 * leaseMs) recorder.stop();
      return true;
    }
    const origin = recorder.takeOrigin();
    if (!origin) return false;
    this.leader = new Leader(this.parts, origin);
    log.info({ version: replica.network.version }, "this process is now the planner");
    void this.leader.ended.then((reason) => {
      this.leader = undefined;
      if (reason === undefined) return;
      recorder.stop();
      if (reason instanceof StoreError) log.warn({}, `stopped planning: ${reason.message}`);
      else log.error({ err: reason }, "the planner failed and will start again");
    });
    return true;
  }
}
