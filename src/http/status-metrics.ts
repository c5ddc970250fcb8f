import { Counter, Gauge, Registry } from "prom-client";
import type { Incident, RankerStatus } from "../service/service.js";
import type { Reading } from "./status-or-outage.js";

type Series = readonly [labels: Record<string, string>, value: number];

/** The series of a lost history is always there, so that its absence means a failed scrape. */
const incidentSeries = (incidents: readonly Incident[]): Series[] => [
  [{ kind: "history-lost", level: "error" }, 0],
  ...incidents.map(({ kind, level }): Series => [{ kind, level }, 1]),
];

/**
 * The state of the whole service, the same on every server. Each scrape gets a new registry, so that
 * during an outage the figures are absent instead of old.
 */
export function statusMetrics(reading: Reading, rankers: readonly RankerStatus[]): Promise<string> {
  const registry = new Registry();
  function add(name: string, help: string, values: number | readonly Series[]): void {
    const series: readonly Series[] = typeof values === "number" ? [[{}, values]] : values;
    const settings = { name, help, labelNames: Object.keys(series[0]?.[0] ?? {}), registers: [registry] };
    if (series.length === 0) return;
    const metric = name.endsWith("_total") ? new Counter(settings) : new Gauge(settings);
    for (const [labels, value] of series) metric.inc(labels, value);
  }

  const { status } = reading;
  add("granch_available", "Whether the graph is loaded and the store answers.", Number(status !== undefined));
  if (status === undefined) {
    add("granch_outage_info", "Why the service is not available.", [[{ cause: reading.outage }, 1]]);
    return registry.metrics();
  }

  const { sources, processes } = status;
  add("granch_version", "The last acknowledged write.", status.version);
  add("granch_planned_version", "The version up to which affected lists are marked.", status.planned);
  add("granch_nodes", "People in the graph.", status.nodes);
  add("granch_edges", "Friendships or follows in the graph.", status.edges);
  add("granch_groups", "Groups that have members.", status.groups);
  add("granch_incidents", "Incidents that are open, such as lost writes.", incidentSeries(status.incidents));
  add(
    "granch_erasures_revived_total",
    "Erased ids that a later write brought back.",
    status.erasures.revived,
  );
  add("granch_erasures_skipped_total", "Events that finalErasure skipped.", status.erasures.skipped);
  add("granch_settled", "Whether every list that is not dormant is certified.", Number(status.settled));
  add(
    "granch_overloaded",
    "Whether writes come too fast to keep every list current.",
    Number(status.overloaded),
  );
  add(
    "granch_recomputing_paused",
    "Whether an operator has paused recomputing.",
    Number(status.recomputingPaused),
  );
  add("granch_bounds_staleness", "Whether this server has a maxStaleMs.", Number(status.maxStaleMs !== null));
  add("granch_lists", "Stored lists.", status.lists);
  add("granch_uncertified_lists", "Stored lists that could not be certified.", status.uncertified);
  add("granch_pending_lists", "Lists that wait to be recomputed.", status.pending);
  add("granch_dormant_lists", "Outdated lists that are computed only when read.", status.dormant);
  add("granch_oldest_pending_seconds", "The wait of the oldest pending list.", status.oldestPendingMs / 1000);
  add("granch_recomputed_lists_total", "Lists computed by all processes.", status.recomputed);
  add("granch_dead_letters", "Messages that could not become events.", status.deadLetters);
  add("granch_store_bytes", "The size of the store.", [[{ kind: status.store.kind }, status.store.bytes]]);
  add(
    "granch_source_events_total",
    "Events stored from a source.",
    sources.map(({ name, kind, events }) => [{ source: name, kind }, events]),
  );
  const bySource = (figure: "lag" | "heldBytes" | "repaired"): Series[] =>
    sources.flatMap(({ name, kind, [figure]: value }): Series[] =>
      value === undefined ? [] : [[{ source: name, kind }, value]],
    );
  add("granch_source_lag", "Messages or rows known to wait at a source.", bySource("lag"));
  add("granch_source_held_bytes", "The WAL that a database must keep for a source.", bySource("heldBytes"));
  add("granch_repaired_lists_total", "Written lists that had to be repaired.", bySource("repaired"));
  add(
    "granch_source_waiting_seconds",
    "How long messages have waited behind a producer's open transaction.",
    sources.flatMap(({ name, kind, lag, waiting }): Series[] =>
      lag === undefined ? [] : [[{ source: name, kind }, waiting?.seconds ?? 0]],
    ),
  );
  add(
    "granch_source_state",
    "1 for the state that a source is in.",
    sources.map(({ name, kind, state }) => [{ source: name, kind, state }, 1]),
  );
  add(
    "granch_source_warnings",
    "Reasons why the graph may differ from a source that runs.",
    sources.map(({ name, kind, warnings = [] }) => [{ source: name, kind }, warnings.length]),
  );
  add(
    "granch_source_unresolved",
    "Changes of a source whose meaning could not be told.",
    sources.map(({ name, kind, unresolved = 0 }) => [{ source: name, kind }, unresolved]),
  );
  const byRanker = (figure: "share" | "shown" | "accepted" | "requested" | "befriended"): Series[] =>
    rankers.map((one) => [{ ranker: one.name }, one[figure]]);
  add("granch_ranker_share", "The share of people who get a ranker.", byRanker("share"));
  add("granch_ranker_shown_total", "Suggestions shown, by the ranker that ordered them.", byRanker("shown"));
  add("granch_ranker_accepted_total", "Showings that led to a request or an edge.", byRanker("accepted"));
  add("granch_ranker_requested_total", "Showings that led to a request.", byRanker("requested"));
  add("granch_ranker_befriended_total", "Showings that led to an edge.", byRanker("befriended"));
  add(
    "granch_processes",
    "Live processes.",
    ["server", "worker"].map((role) => [{ role }, processes.filter((one) => one.role === role).length]),
  );
  add(
    "granch_planners",
    "Processes that plan: 1 when healthy.",
    processes.filter((one) => one.planner).length,
  );
  return registry.metrics();
}
