/** What showings and new links do to people's records, and to the counters of rankers and experiments. */
import type { Config } from "../../config/schema.js";
import { textHash } from "../common/text-hash.js";
import type { Network } from "../network/network.js";
import {
  countAt,
  counterOf,
  experimentCounter,
  OUTCOMES,
  type Outcome,
  type Showing,
  type Showings,
} from "./showings.js";

/** Stands for a ranker's name that the service does not know. Its showings count for nobody. */
export const NO_RANKER = "";

export interface NewLink {
  readonly op: "request" | "upsert";
  readonly source: string;
  readonly target: string;
  /** The last version before it. */
  readonly after: number;
}

/** One atomic change of some people's records. It edits them in place, and gathers what to add to the counters. */
export class Outcomes {
  readonly counts: Record<string, number> = {};

  constructor(
    private readonly network: Network,
    readonly records: ReadonlyMap<string, Showings>,
  ) {}

  shown(
    viewer: string,
    others: readonly string[],
    ranker: string,
    { impressionDays, impressionLimit, impressionGapMinutes }: Config,
    now: number,
  ): void {
    const { graph, version } = this.network;
    const showings = this.records.get(viewer) as Showings;
    for (const id of new Set(others)) {
      if (id === viewer || graph.indexOf(id) < 0) continue;
      const hash = textHash(id);
      const last = showings.get(hash);
      this.#countPerson(viewer, "shown", { ranker, version });
      if (last && now < 1000 * last.seconds + 60_000 * impressionGapMinutes) {
        // It counts once, but an acceptance belongs to whatever ranker and experiment showed the person last.
        showings.set(hash, { ...last, version: this.#isInExperiment(last) ? last.version : version, ranker });
        continue;
      }
      this.#add(counterOf("shown", ranker), ranker);
      showings.delete(hash);
      // Someone who is linked already cannot be accepted, and a later upsert would only reweigh the edge.
      if (graph.link(viewer, id) > 0) continue;
      const count = Math.min(countAt(last, now, impressionDays) + 1, 2 * impressionLimit);
      showings.set(hash, { count, seconds: Math.floor(now / 1000), version, ranker });
    }
  }

  /** Between friends, either may have been shown to the other. A follow answers only the follower's showing. */
  linked({ op, source, target, after }: NewLink): void {
    const outcome = op === "request" ? "requested" : "befriended";
    const answered: Showing[] = [];
    for (const [viewer, other] of this.network.graph.directed
      ? [[source, target]]
      : [
          [source, target],
          [target, source],
        ]) {
      const showings = this.records.get(viewer) as Showings;
      const showing = showings.get(textHash(other));
      if (!showing || showing.version > after || (op === "request" && showing.isRequested)) continue;
      answered.push(showing);
      if (op === "request") showings.set(textHash(other), { ...showing, count: 0, isRequested: true });
      else showings.delete(textHash(other));
      // To receive a request is nothing that the viewer has done.
      if (op === "upsert" || viewer === source)
        for (const any of [outcome, "accepted"] as const) this.#countPerson(viewer, any, showing);
    }
    if (answered.length === 0) return;
    const { ranker } = answered[0];
    this.#add(counterOf(outcome, ranker), ranker);
    if (!answered.some(({ isRequested }) => isRequested)) this.#add(counterOf("accepted", ranker), ranker);
  }

  #isInExperiment({ version }: Pick<Showing, "version">): boolean {
    return version >= (this.network.experiment?.since ?? 0);
  }

  /** Counts a person once for each outcome, and only for what their own arm showed them during the experiment. */
  #countPerson(viewer: string, outcome: Outcome, showing: Pick<Showing, "ranker" | "version">): void {
    const { experiment, rankers } = this.network;
    if (
      !experiment ||
      !rankers.isExperiment ||
      !this.#isInExperiment(showing) ||
      showing.ranker !== rankers.nameFor(viewer)
    )
      return;
    const showings = this.records.get(viewer) as Showings;
    const before = showings.counted?.[0] === experiment.since ? showings.counted[1] : 0;
    const bit = 1 << OUTCOMES.indexOf(outcome);
    if (before & bit || (before === 0 && outcome !== "shown")) return;
    showings.counted = [experiment.since, before | bit];
    this.#add(experimentCounter(experiment.since, outcome, showing.ranker), showing.ranker);
  }

  #add(counter: string, ranker: string): void {
    if (ranker !== NO_RANKER) this.counts[counter] = (this.counts[counter] ?? 0) + 1;
  }
}
