import type { Sample } from "#built/dashboard/data.js";
import { amount, bytes, duration, percent } from "../../wording.js";

export interface Line {
  readonly name: string;
  of(sample: Sample): number | undefined;
}

export interface Measure {
  readonly title: string;
  /** What it measures, in a few words. */
  readonly about: string;
  /** The first line gives the card its large figure. */
  readonly lines: readonly Line[];
  format(value: number): string;
  /** The least top of the axis, so that a flat zero has a sensible scale. */
  readonly top: number;
  /** Set for measurements that exist only in the seconds when something happened: says what did not. */
  readonly quiet?: string;
  /** A further figure, which has another unit than the chart. */
  aside?(sample: Sample): string | undefined;
}

const spread = (key: "freshSeconds" | "readSeconds" | "staleSeconds" | "apSetSize"): Line[] => [
  { name: "median", of: (sample) => sample[key]?.median },
  { name: "p95", of: (sample) => sample[key]?.p95 },
];

/** The charts, by the heading of their row. */
export const MEASURES: Record<string, readonly Measure[]> = {
  Work: [
    {
      title: "Ingest rate",
      about: "Changes stored, from all sources",
      lines: [{ name: "events/s", of: (s) => s.ingestRate }],
      format: amount,
      top: 2,
    },
    {
      title: "Dirty lists",
      about: "Lists that wait to be recomputed",
      lines: [{ name: "waiting", of: (s) => s.pending }],
      format: amount,
      top: 10,
      aside: ({ pending, oldestPendingSeconds = 0 }) =>
        pending ? `oldest ${duration(oldestPendingSeconds)}` : "oldest –",
    },
    {
      title: "Recompute rate",
      about: "Searches that replace a list",
      lines: [{ name: "lists/s", of: (s) => s.recomputeRate }],
      format: amount,
      top: 10,
    },
  ],
  Freshness: [
    {
      title: "Edge to fresh list",
      about: "From an edge to its ends' new lists",
      lines: spread("freshSeconds"),
      format: duration,
      top: 0.01,
      quiet: "No change timed by this server",
    },
    {
      title: "Age of what is served",
      about: "How long a list was stale when read",
      lines: spread("staleSeconds"),
      format: duration,
      top: 1,
      quiet: "No reads on this server",
    },
    {
      title: "Share certified",
      about: "Lists proven for the present graph",
      lines: [{ name: "of people", of: (s) => s.certified }],
      format: percent,
      top: 1,
    },
  ],
  Cost: [
    {
      title: "Read latency",
      about: "Time to answer one read",
      lines: spread("readSeconds"),
      format: duration,
      top: 0.001,
      quiet: "No API reads on this server",
    },
    {
      title: "AP-set size",
      about: "Nodes that one search tracks",
      lines: spread("apSetSize"),
      format: amount,
      top: 10,
      quiet: "No searches on this server",
    },
    {
      title: "Memory",
      about: "All servers and workers, and the store",
      lines: [
        { name: "processes", of: (s) => s.processBytes },
        { name: "store", of: (s) => s.storeBytes },
      ],
      format: bytes,
      top: 1e6,
    },
  ],
};
