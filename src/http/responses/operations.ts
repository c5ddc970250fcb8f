import { z } from "zod";
import type { ExperimentStatus } from "../../service/answers.js";
import type { Incident, RankerStatus, Status, StoredDeadLetter, TuningRun } from "../../service/service.js";
import { count, texts, time } from "./parts.js";

export const stored = z.object({ version: count("The position of the write in the log.") });
export const done = z.object({ ok: z.literal(true) });

export const status = z.object({
  version: count("The last acknowledged write."),
  nodes: count("People in the graph."),
  edges: count("Friendships in the graph, or follows if it is directed."),
  directed: z.boolean(),
  groups: count("Groups that have members."),
  erasures: z.object({
    revived: count("Erased ids that a later write brought back."),
    skipped: count("Events that finalErasure skipped."),
  }),
  incidents: z.array(
    z.object({
      id: z.string(),
      kind: z
        .string()
        .describe("Such as history-lost or settings-changed. More kinds may follow.") as z.ZodType<
        Incident["kind"]
      >,
      level: z.enum(["warning", "error"]),
      time,
      message: z.string(),
    }),
  ),
  pending: count("Lists that wait to be recomputed."),
  dormant: count("Outdated lists that are computed only when they are read."),
  settled: z.boolean().describe("Every acknowledged event is applied, and every list is certified."),
  overloaded: z
    .boolean()
    .describe("Writes come too fast to keep every list current, so lists are renewed in turn."),
  recomputingPaused: z.boolean().describe("An operator has paused the jobs that recompute lists."),
  maxStaleMs: z.number().nullable().describe("The server's setting for reads that give none."),
  planned: count("The version up to which affected lists have been marked."),
  oldestPendingMs: z.number().describe("How long the oldest pending list has waited."),
  lists: count("Stored lists."),
  uncertified: count("Stored lists that their search could not certify."),
  recomputed: count("Lists computed by all processes, ever."),
  deadLetters: count("Messages that could not become events."),
  store: z.object({ kind: z.enum(["redis", "embedded"]), bytes: z.number() }),
  settings: z.object({
    k: z.int(),
    horizon: z.int(),
    epsilon: z.number(),
    measure: z.enum(["commute", "hitting"]),
    ranker: z.boolean(),
  }),
  sources: z.array(
    z.object({
      name: z.string(),
      kind: z.string(),
      can: z.array(z.enum(["pause", "confirm", "replay"])).describe("What an operator can do with it."),
      state: z.enum(["starting", "running", "retrying", "failed", "paused", "done"]),
      detail: z.string().optional(),
      lag: count("Messages or rows known to be waiting.").optional(),
      warnings: texts("Why the graph may differ from the source although it runs.").optional(),
      asks: z
        .enum(["removal", "warnings"])
        .describe("What a confirmation would do now: allow a large removal, or clear the warnings.")
        .optional(),
      waiting: z
        .object({ messages: z.int(), seconds: z.number() })
        .describe(
          "The part of the lag that cannot be read yet because a producer's transaction is open, and for how long.",
        )
        .optional(),
      passedOver: z
        .record(z.string(), z.int())
        .describe("How many messages were passed over, by their type.")
        .optional(),
      unresolved: count("Changes whose meaning could not be told.").optional(),
      heldBytes: count("The log, such as WAL, that the source's system must keep for granch.").optional(),
      repaired: count("Written lists that were found changed or missing, and written again.").optional(),
      events: count("Events stored from this source, ever."),
    }),
  ),
  processes: z.array(
    z.object({
      id: z.string(),
      role: z.enum(["server", "worker"]),
      planner: z.boolean(),
      threads: z.int(),
      version: z.int(),
      memoryBytes: z.number(),
      format: z.int().describe("The newest stored format that it reads."),
    }),
  ),
}) satisfies z.ZodType<Status>;

export const deadLetters = z.object({
  deadLetters: z.array(
    z.object({
      id: z.string(),
      source: z.string(),
      time,
      place: z.record(z.string(), z.union([z.string(), z.number()])),
      cause: z.string(),
      payload: z.string(),
      encoding: z.enum(["utf8", "base64"]),
      key: z.string().optional(),
      headers: z.record(z.string(), z.string()).optional(),
    }) satisfies z.ZodType<StoredDeadLetter>,
  ),
});

export const experiment = z.object({
  running: z.boolean(),
  since: count("The version at which it began.").nullable(),
  control: z.string().nullable().describe("The arm that the others are compared with."),
  arms: z.array(
    z.object({
      name: z.string(),
      share: z.number(),
      people: count("People who were shown a list in this experiment."),
      requested: count("Those who sent a request to someone shown."),
      befriended: count("Those who made friends with someone shown."),
      accepted: count("Those who did either."),
      lift: z
        .object({ estimate: z.number(), lower: z.number(), upper: z.number() })
        .optional()
        .describe(
          "How much larger its share of people who accepted is than the control's. The interval holds at every look.",
        ),
      verdict: z.enum(["ahead", "behind", "too-early"]).optional(),
    }),
  ),
  message: z.string().describe("The result in words."),
}) satisfies z.ZodType<ExperimentStatus>;

export const rankers = z.object({
  rankers: z.array(
    z.object({
      name: z.string(),
      share: z.number().describe("The share of people who get it, from 0 to 1."),
      horizon: z.int(),
      tuned: z.boolean().describe("Whether it has a model, and does not keep the default order."),
      shown: count("Suggestions shown."),
      accepted: count("Showings that led to a request or an edge."),
      requested: count("Showings that led to a request."),
      befriended: count("Showings that led to a friendship or a follow."),
    }) satisfies z.ZodType<RankerStatus>,
  ),
});

export const tuningRuns = z.object({
  runs: z.array(
    z.object({
      time,
      adopted: z.boolean(),
      recall: z.number().optional().describe("Of the new ranker, on held-out edges."),
      currentRecall: z.number().optional().describe("Of the ranker in use, on the same edges."),
      horizon: z.int().optional(),
      message: z.string(),
    }) satisfies z.ZodType<TuningRun>,
  ),
});
