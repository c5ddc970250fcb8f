/** What this process measures. docs/http.md lists the names, which alert rules depend on. */
import { Counter, collectDefaultMetrics, exponentialBuckets, Registry } from "prom-client";
import type { Telemetry } from "../service/service.js";
import { Distribution } from "./distribution.js";
import { type ErrorCode, STATUS_OF } from "./errors.js";

export class Metrics implements Telemetry {
  /** The dashboard takes their latest values. */
  readonly distributions = {
    apSetSize: new Distribution(
      "granch_ap_set_size",
      "Nodes tracked by each search of this process.",
      exponentialBuckets(4, 4, 11),
    ),
    freshSeconds: new Distribution(
      "granch_edge_to_fresh_seconds",
      "Time from an event to a recomputed list, as seen by the planner.",
      [0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 900],
    ),
    readSeconds: new Distribution(
      "granch_read_duration_seconds",
      "Time to answer a read of one person's suggestions or neighbors.",
      [0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10],
    ),
    staleSeconds: new Distribution(
      "granch_served_stale_seconds",
      "How long each list that this process served had been stale. A current one counts as 0.",
      [0, 0.1, 0.5, 1, 5, 15, 60, 300, 900, 3600, 21_600, 86_400],
    ),
  };
  /** Why the API last failed a request that was not at fault. The dashboard clears it. */
  failure: string | undefined;
  /** Whether a read was overdue. That is cleared likewise. */
  wasOverdue = false;

  readonly #registry = new Registry();
  /** Plain numbers, moved into the labeled counters at a scrape, so that the hot paths hash no labels. */
  readonly #answers: { method: string; route: string; ok: number }[] = [];
  readonly #expanded = { true: 0, false: 0 };

  readonly #requests = new Counter({
    name: "granch_http_requests_total",
    help: "Answers of this process, by route and status.",
    labelNames: ["method", "route", "status"],
    registers: [this.#registry],
  });
  readonly #wrongTokens = new Counter({
    name: "granch_wrong_tokens_total",
    help: "Requests to this process with a wrong token or session.",
    registers: [this.#registry],
  });
  readonly #overdue = new Counter({
    name: "granch_overdue_reads_total",
    help: "Reads that got a list staler than the server's maxStaleMs, because no search was free.",
    registers: [this.#registry],
  });
  readonly #expansions = new Counter({
    name: "granch_expansions_total",
    help: "Lists computed by this process.",
    labelNames: ["certified"],
    registers: [this.#registry],
  });

  constructor() {
    collectDefaultMetrics({ register: this.#registry });
    // Gauges named like counters, which Prometheus's linter refuses. Their labeled twins remain.
    for (const kind of ["handles", "requests", "resources"]) {
      this.#registry.removeSingleMetric(`nodejs_active_${kind}_total`);
    }
  }

  expanded(apSetSize: number, certified: boolean): void {
    this.#expanded[certified ? "true" : "false"]++;
    this.distributions.apSetSize.add(apSetSize);
  }

  freshened(seconds: number): void {
    this.distributions.freshSeconds.add(seconds);
  }

  read(seconds: number): void {
    this.distributions.readSeconds.add(seconds);
  }

  served(staleMs: number): void {
    this.distributions.staleSeconds.add(staleMs / 1000);
  }

  overdue(): void {
    this.#overdue.inc();
    this.wasOverdue = true;
  }

  wrongToken(): void {
    this.#wrongTokens.inc();
  }

  /** The count of a route's successes, for the route to raise. */
  answers(method: string, route: string): { ok: number } {
    const tally = { method, route, ok: 0 };
    this.#answers.push(tally);
    return tally;
  }

  /** Requests that match no route share one series, so that callers cannot multiply them. */
  refused(method: string, route: string | undefined, code: ErrorCode, cause: string): void {
    const status = STATUS_OF[code];
    if ((code === "busy" || status >= 500) && route?.startsWith("/v1/")) this.failure = cause;
    this.#requests.inc(route ? { method, route, status } : { method: "other", route: "other", status });
  }

  /** Prometheus's text format. */
  async render(): Promise<string> {
    for (const tally of this.#answers) {
      this.#requests.inc({ method: tally.method, route: tally.route, status: 200 }, tally.ok);
      tally.ok = 0;
    }
    for (const certified of ["true", "false"] as const) {
      this.#expansions.inc({ certified }, this.#expanded[certified]);
      this.#expanded[certified] = 0;
    }
    const histograms = Object.values(this.distributions).map((one) => one.render());
    return [...histograms, await this.#registry.metrics()].join("\n");
  }
}
