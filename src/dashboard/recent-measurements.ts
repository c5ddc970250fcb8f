/** Five minutes of measurements, kept on the server so that the charts are full when the page opens. */
import type { Metrics } from "../http/metrics.js";
import { type Reading, readStatus } from "../http/status-or-outage.js";
import type { Service, Status } from "../service/service.js";
import type { Sample } from "./data.js";

const INTERVAL_MS = 1000;
const KEPT = 300;
/** Rates are taken over this many intervals, since work arrives in batches. */
const RATE_SPAN = 5;

const REFUSING_KINDS: ReadonlySet<string> = new Set([
  "memory-full",
  "disk-full",
  "read-only",
  "replicas-missing",
]);

interface Moment {
  readonly time: number;
  readonly status: Status;
}

function rates(from: Moment, to: Moment): Partial<Sample> {
  if (to.time <= from.time) return {};
  // A total falls only when the store was replaced.
  const rate = (before: number, after: number): number =>
    (Math.max(after - before, 0) * 1000) / (to.time - from.time);
  const before = new Map(from.status.sources.map(({ name, events }) => [name, events]));
  const sources = to.status.sources.map((source) => ({
    ...source,
    rate: rate(before.get(source.name) ?? source.events, source.events),
  }));
  return {
    ingestRate: sources.reduce((sum, { kind, rate }) => (kind === "write-back" ? sum : sum + rate), 0),
    sourceRates: sources.map(({ name, rate }) => [name, rate]),
    recomputeRate: rate(from.status.recomputed, to.status.recomputed),
  };
}

function levels(status: Status): Partial<Sample> {
  const { nodes, lists, pending, dormant, uncertified } = status;
  return {
    pending,
    oldestPendingSeconds: status.oldestPendingMs / 1000,
    certified:
      nodes > 0 ? Math.max(Math.min(lists, nodes - pending - dormant) - uncertified, 0) / nodes : undefined,
    processBytes: status.processes.reduce((sum, { memoryBytes }) => sum + memoryBytes, 0),
    storeBytes: status.store.bytes,
  };
}

export class History {
  readonly samples: Sample[] = [];
  #moments: Moment[] = [];

  constructor(private readonly metrics: Metrics) {}

  record({ status }: Reading, time: number): void {
    this.#moments = status ? [...this.#moments.slice(-RATE_SPAN), { time, status }] : [];
    const { freshSeconds, readSeconds, staleSeconds, apSetSize } = this.metrics.distributions;
    this.samples.push({
      time,
      processBytes: process.memoryUsage.rss(),
      freshSeconds: freshSeconds.take(),
      readSeconds: readSeconds.take(),
      staleSeconds: staleSeconds.take(),
      apSetSize: apSetSize.take(),
      failure: this.metrics.failure,
      refuses: !status || status.incidents.some(({ kind }) => REFUSING_KINDS.has(kind)) || undefined,
      overdue: this.metrics.wasOverdue || undefined,
      ...(status && { ...levels(status), ...rates(this.#moments[0], { time, status }) }),
    });
    this.metrics.failure = undefined;
    this.metrics.wasOverdue = false;
    if (this.samples.length > KEPT) this.samples.shift();
  }

  /** Records the service's state every second, until the function returned is called. */
  follow(service: Service): () => void {
    let stopped = false;
    let timer: NodeJS.Timeout | undefined;
    const step = async (): Promise<void> => {
      this.record(await readStatus(service), Date.now());
      if (!stopped) timer = setTimeout(step, INTERVAL_MS).unref();
    };
    void step();
    return () => {
      stopped = true;
      clearTimeout(timer);
    };
  }
}
