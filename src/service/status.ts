import { describeConnector, describeWriteBack, type SourceReport } from "../../jobs/leader/leader.js";
import { writeBackName } from "../../jobs/write-back/write-back.js";
import { BASE_FORMAT } from "../network/events.js";
import { DEFAULT_RANKER } from "../network/rankers.js";
import type { LoadedStore, ProcessContext, Report } from "../runtime/loaded-store.js";
import type { Incident, SourceStatus, Status } from "./service.js";

export async function statusOf(
  loaded: LoadedStore,
  { config, connectors, writers }: ProcessContext,
  incidents: readonly Incident[],
): Promise<Status> {
  const { store, replica, settings } = loaded;
  const [state, pauses] = await Promise.all([store.control.state(), loaded.readPauses()]);
  await replica.catchUp(state.head);
  const { graph, groups, erasures, rankers, version } = replica.network;
  const { planned, pending, oldestPendingMs, lists, uncertified, recomputed, deadLetters } = state;

  const own = loaded.report;
  const others = state.processes.map((text): Report => JSON.parse(text)).filter(({ id }) => id !== own.id);
  const reports = [own, ...others];
  const known: SourceReport[] = [
    { name: "api", kind: "api", can: [], state: "running" },
    ...[...state.ingested.keys()]
      .filter((name) => name === "file")
      .map((name) => ({ name, kind: "file", can: [], state: "done" as const })),
    ...connectors.map((connector) => ({ ...describeConnector(connector), state: "starting" as const })),
    ...writers.map((writer) => ({
      ...describeWriteBack(writeBackName(writer)),
      state: "starting" as const,
    })),
    // The planner knows best; ours comes last, in case a former planner's report lingers.
    ...reports.toReversed().flatMap((report) => report.sources),
  ];
  const sources = [...new Map(known.map((source) => [source.name, source])).values()].map(
    (source): SourceStatus => ({
      events: state.ingested.get(source.name) ?? 0,
      ...source,
      // A planner of an earlier release reports no abilities.
      can: source.can ?? ["pause", "confirm"],
      state: pauses.sources.includes(source.name) ? "paused" : source.state,
    }),
  );
  const { k, horizon, epsilon, measure } = settings;
  return {
    version,
    nodes: graph.nodeCount,
    edges: graph.edgeCount,
    directed: graph.directed,
    groups: groups.size,
    erasures: { ...erasures.counts },
    incidents,
    pending,
    dormant: state.dormant,
    settled:
      planned === version &&
      pending === 0 &&
      uncertified === 0 &&
      !state.rebuildRequested &&
      lists + state.dormant >= graph.nodeCount,
    overloaded: reports.some(({ overloaded }) => overloaded),
    recomputingPaused: pauses.recomputing,
    maxStaleMs: config.maxStaleMs ?? null,
    planned,
    oldestPendingMs,
    lists,
    uncertified,
    recomputed,
    deadLetters,
    store: { kind: store.kind, bytes: state.bytes },
    settings: {
      k,
      horizon,
      epsilon,
      measure,
      ranker: (rankers.get(DEFAULT_RANKER) ?? settings.ranker) !== undefined,
    },
    sources,
    processes: reports.map(({ sources: _, overloaded: __, ...process }) => ({
      ...process,
      format: process.format ?? BASE_FORMAT,
    })),
  };
}
