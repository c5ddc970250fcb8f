import type { Sample } from "#built/dashboard/data.js";
import { amount, bytes, duration, percent } from "../../wording.js";

export interface Line {
  readonly name: string;
  of(sample: Sample): number | undefined;
}

export interface Measure {
  readonly title: string;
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

const spread = (key: "freshSeconds" | "readSeconds" | "apSetSize"): Line[] => [
  { name: "median", of: (sample) => sample[key]?.median },
  { name: "p95", of: (sample) => sample[key]?.p95 },
];

export const FRESHNESS: readonly Measure[] = [
  { title: "Ingest rate", lines: [{ name: "events/s", of: (s) => s.ingestRate }], format: amount, top: 2 },
  {
    title: "Dirty lists",
    lines: [{ name: "waiting", of: (s) => s.pending }],
    format: amount,
    top: 10,
    aside: ({ pending, oldestPendingSeconds = 0 }) =>
      pending ? `oldest ${duration(oldestPendingSeconds)}` : "oldest –",
  },
  {
    title: "Recompute rate",
    lines: [{ name: "lists/s", of: (s) => s.recomputeRate }],
    format: amount,
    top: 10,
  },
  {
    title: "Edge to fresh list",
    lines: spread("freshSeconds"),
    format: duration,
    top: 0.01,
    quiet: "No change timed by this server",
  },
];

export const SERVING: readonly Measure[] = [
  {
    title: "Share certified",
    lines: [{ name: "of people", of: (s) => s.certified }],
    format: percent,
    top: 1,
  },
  {
    title: "Read latency",
    lines: spread("readSeconds"),
    format: duration,
    top: 0.001,
    quiet: "No API reads on this server",
  },
  {
    title: "AP-set size",
    lines: spread("apSetSize"),
    format: amount,
    top: 10,
    quiet: "No searches on this server",
  },
  {
    title: "Memory",
    lines: [
      { name: "processes", of: (s) => s.processBytes },
      { name: "store", of: (s) => s.storeBytes },
    ],
    format: bytes,
    top: 1e6,
  },
];
