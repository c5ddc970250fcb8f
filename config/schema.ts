/** Every setting of `granch serve` and `granch worker`, with its default. docs/configuration.md lists them. */

import { z } from "zod";
import { sourcesSchema } from "../connectors/kinds.js";

const whole = (least: number, most: number) => z.int().min(least).max(most);
const seconds = z.number().min(0.1).max(86_400);
const text = z.string().min(1);
const token = z
  .string()
  .regex(/^[!-~]{8,}$/, "must be at least 8 printable ASCII characters, without spaces");

export const configSchema = z.strictObject({
  /** A graph file to load at the start. */
  edges: text.optional(),
  /** A file of `person group` rows to load with it. */
  groups: text.optional(),
  redis: z
    .string()
    .regex(
      /^rediss?(\+sentinel)?:\/\/./,
      "must look like redis://host:6379 or redis+sentinel://host:26379/name",
    )
    .optional(),
  /** PEM files for a `rediss://` URL: a private CA, and a client certificate with its key. */
  redisTls: z
    .strictObject({
      ca: text.optional(),
      cert: text.optional(),
      key: text.optional(),
      servername: text.optional(),
    })
    .optional(),
  /** A write is acknowledged only once this many Redis replicas have it. */
  minReplicas: whole(0, 16).default(0),
  replicaWaitMs: whole(1, 2500).default(1000),
  /** How long an `Idempotency-Key` is remembered. */
  idempotencyHours: z
    .number()
    .min(0.0001)
    .max(24 * 365)
    .default(24),
  /** Begins every Redis key. */
  prefix: z
    .string()
    .regex(/^[\w.-]{1,64}$/, "must be letters, digits, dots, dashes or underscores")
    .default("granch"),
  /** Without `redis`, the embedded store's folder. Default `granch-data`. */
  dataDir: text.optional(),

  k: whole(1, 100).default(10),
  horizon: z
    .union([whole(2, 16), z.literal("auto")], "must be a whole number from 2 to 16, or auto")
    .optional(),
  epsilon: z.number().min(0.001).max(10).default(0.1),
  measure: z.enum(["commute", "hitting"]).default("commute"),
  /** `general`, `mutual-friends`, or a file from `granch tune`. */
  ranker: text.optional(),
  /** How far suggestions favor people with fewer friends. */
  variety: z.number().min(0).max(1).default(0),
  /** What to suggest to a person for whom the search finds nobody. */
  fallback: z.enum(["none", "popular", "similar"]).default("none"),

  /** Whether an edge is a follow from its source to its target. */
  directed: z.boolean().default(false),
  /** Only people who have the same value in each of these attributes are suggested to each other. */
  match: z.array(z.string().min(1).max(64)).max(8).default([]),
  /** Walks do not pass through a group with more members. */
  maxGroupSize: whole(2, 10_000_000).default(5000),
  /** How long after a delete the two are not suggested to each other. */
  formerFriendDays: z.number().min(0).max(36_500).default(0),
  /** Whether only `add-node` brings an erased id back. */
  finalErasure: z.boolean().default(false),

  /** For reads that give none: a list that has been stale for longer is computed at once. */
  maxStaleMs: z.int().min(0).optional(),
  /** Whose lists are kept current. With `active`, the others' are computed when they are read. */
  keepFresh: z.enum(["all", "active"]).default("all"),
  /** How long after a read a person counts as active. */
  activeSeconds: z
    .number()
    .min(0.1)
    .max(366 * 86_400)
    .default(86_400),
  /** Tunes a ranker on the stored graph now and then. `true` does so once a day. */
  autoTune: z
    .union(
      [
        z.boolean(),
        z.strictObject({
          everySeconds: z
            .number()
            .min(1)
            .max(366 * 86_400)
            .default(86_400),
        }),
      ],
      "must be true, false, or a mapping with everySeconds",
    )
    .optional()
    .transform((given) => (given === true ? { everySeconds: 86_400 } : given || undefined)),
  /** How many ignored showings take a suggestion out of the top ten. */
  impressionLimit: whole(1, 100).default(3),
  /** Showings of one person to one viewer within this time count once. */
  impressionGapMinutes: z
    .number()
    .min(0)
    .max(366 * 1440)
    .default(0),
  /** How long it takes for one showing to be forgotten. */
  impressionDays: z.number().min(0.00001).max(3650).default(14),

  host: z.string().min(1).default("127.0.0.1"),
  /** Default 8080 for a server. A worker listens only if it is set. 0 takes a free one. */
  port: whole(0, 65_535).optional(),
  readToken: token.optional(),
  adminToken: token.optional(),
  maxBodyBytes: whole(1024, 64 << 20).default(4 << 20),
  maxBatchEvents: whole(1, 100_000).default(10_000),
  maxBatchNodes: whole(1, 10_000).default(500),
  maxK: whole(1, 1000).default(100),
  /** Reads that may be computing a list at once. */
  maxFreshReads: whole(1, 10_000).default(64),

  /** Search threads. Default: one per core. */
  threads: whole(1, 256).optional(),
  /** Whether a server on Redis also runs expansion jobs. */
  expand: z.boolean().default(true),
  /** Whether a server on Redis plans and runs jobs in a second thread. By default, where that pays and fits. */
  backgroundThread: z.boolean().optional(),
  /** How long a silent planner or worker keeps its work before another takes it. */
  leaseSeconds: seconds.default(5),
  /** How long a server that was told to stop, and is no longer ready, still takes new requests. */
  drainSeconds: z.number().min(0).max(15).default(0),
  snapshotSeconds: seconds.default(300),
  /** How long after an erasure the store is swept. */
  erasureSeconds: seconds.default(10),
  logLevel: z.enum(["debug", "info", "warn", "error", "silent"]).default("info"),

  sources: sourcesSchema.default([]),
});

export type Config = z.output<typeof configSchema>;
