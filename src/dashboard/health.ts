/** Whether suggestions are fresh and, if not, why: in words for someone who was just woken up. */
import type { Reading } from "../http/status-or-outage.js";
import type { Incident, SourceStatus, Status } from "../service/service.js";
import type { Concern, Health, Sample } from "./data.js";
import {
  amount,
  count,
  counted,
  duration,
  incidentHeadline,
  isCondition,
  percent,
  sentence,
} from "./wording.js";

/** A list that has waited this long is late. */
const LATE_SECONDS = 30;
/** Work that has not moved for this many samples is stuck, and a failed request is shown for as long. */
const WATCHED_SAMPLES = 30;
/** No healthy producer keeps a transaction open for this long. */
const LONG_WAIT_SECONDS = 30;
/** A source with this many messages waiting is behind. */
const LONG_LAG = 10_000;
/** Newcomers are always without a list for a moment; that is no build. */
const BUILT_SHARE = 0.95;
const GRAVITY = ["bad", "warning", "busy"];

/** With `maxStaleMs`, a backlog reaches no reader, unless the server has had no search to spare. */
const servesRightLists = ({ maxStaleMs }: Status, samples: readonly Sample[]): boolean =>
  maxStaleMs !== null && !samples.slice(-WATCHED_SAMPLES).some(({ overdue }) => overdue);

function backlog(status: Status, samples: readonly Sample[]): Concern | undefined {
  const { pending, nodes, lists, dormant, processes } = status;
  const waited = status.oldestPendingMs / 1000;
  const waiting = `${counted(pending, "list is", "lists are")} waiting, the oldest for ${duration(waited)}`;
  if (status.recomputingPaused) {
    const cause = pending > 0 ? `${waiting}.` : "The lists that a write affects will wait.";
    return { level: "warning", headline: "Recomputing is paused", cause, fix: "Resume it under Operate." };
  }
  if (status.settled) return undefined;
  const headline = "Suggestions are not being updated";
  if (pending > 0 && processes.every(({ threads }) => threads === 0)) {
    const fix = "Start one with: granch worker --redis URL";
    return { level: "bad", headline, cause: `${waiting}, and no worker is running.`, fix };
  }
  // Not judged by age: the lists of a job that fails again and again are claimed anew each time.
  const idle = samples
    .slice(-WATCHED_SAMPLES)
    .filter((sample) => sample.pending && sample.recomputeRate === 0);
  if (pending > 0 && idle.length === WATCHED_SAMPLES) {
    const fix = "Read the logs of the workers.";
    return { level: "bad", headline, cause: `${waiting}, and none is being recomputed.`, fix };
  }
  const rate = samples.at(-1)?.recomputeRate;
  const pace =
    rate && pending ? ` At ${amount(rate)} a second they take about ${duration(pending / rate)}.` : "";
  if (lists + dormant < BUILT_SHARE * nodes) {
    const cause = `${percent(lists / nodes)} of ${count(nodes)} people have a stored list.${pace}`;
    return { level: "busy", headline: "Building the lists", cause };
  }
  if (servesRightLists(status, samples)) return undefined;
  if (status.overloaded) {
    const cause = "Writes come too fast to keep every list current, so lists are renewed in turn.";
    const fix =
      status.maxStaleMs === null
        ? "Set maxStaleMs, so that a stale list is computed when it is read."
        : "Add servers.";
    return { level: "warning", headline: "Suggestions are behind", cause, fix };
  }
  if (waited < LATE_SECONDS) return undefined;
  return {
    level: "warning",
    headline: "Suggestions are behind",
    cause: `${waiting}.${pace}`,
    fix: "Unless this follows a rebuild or a burst, set maxStaleMs or add workers.",
  };
}

const subjectOf = ({ name, kind }: SourceStatus): string =>
  `${kind === "write-back" ? "Write-back" : "Source"} “${name}”`;

const sourceWarnings = (source: SourceStatus): Concern[] =>
  (source.warnings ?? []).map((cause) => ({
    level: "warning",
    headline: `${subjectOf(source)} may differ from the graph`,
    cause,
  }));

function incidentConcern({ id, kind, level, message }: Incident): Concern {
  const fix = isCondition({ id, kind }) ? undefined : "Once it is dealt with, dismiss it under Operate.";
  return {
    level: level === "error" ? "bad" : "warning",
    headline: incidentHeadline(kind),
    cause: sentence(message),
    fix,
  };
}

function sourceConcern(source: SourceStatus): Concern | undefined {
  const { state, detail, lag = 0 } = source;
  const subject = subjectOf(source);
  const unexplained = "It gave no cause; the server's log may.";
  if (state === "failed")
    return { level: "bad", headline: `${subject} has failed`, cause: detail ?? unexplained };
  if (state === "retrying") {
    return { level: "warning", headline: `${subject} is retrying`, cause: detail ?? unexplained };
  }
  if (state === "paused") {
    const cause = "Its changes wait until it is resumed.";
    return { level: "warning", headline: `${subject} is paused`, cause, fix: "Resume it under Operate." };
  }
  if ((source.waiting?.seconds ?? 0) >= LONG_WAIT_SECONDS)
    return { level: "warning", headline: `${subject} is held up`, cause: detail ?? "" };
  if (lag < LONG_LAG) return undefined;
  return { level: "warning", headline: `${subject} is behind`, cause: `${count(lag)} changes are waiting.` };
}

/** A fault of the store has a concern of its own, and the failures up to its end are over with it. */
function failedRequests(samples: readonly Sample[]): Concern | undefined {
  const watched = samples.slice(-WATCHED_SAMPLES);
  const at = watched.findLastIndex(({ failure }) => failure);
  const { failure } = watched[at] ?? {};
  if (!failure || watched.slice(Math.max(at - 1, 0)).some(({ refuses }) => refuses)) return undefined;
  const cause = `The last one, ${watched.length - at} s ago, was told: “${sentence(failure)}”`;
  return { level: "warning", headline: "Requests have just failed", cause };
}

function* concerns(status: Status, samples: readonly Sample[]): Generator<Concern | undefined> {
  yield* status.incidents.map(incidentConcern);
  const unplanned = status.version - status.planned;
  if (unplanned > 0 && !status.processes.some(({ planner }) => planner)) {
    yield {
      level: "bad",
      headline: "No process is planning",
      cause: `${counted(unplanned, "write has", "writes have")} not reached the lists.`,
      fix: "Another process takes over within leaseSeconds. If none does, read the logs.",
    };
  }
  yield failedRequests(samples);
  yield backlog(status, samples);
  yield* status.sources.map(sourceConcern);
  yield* status.sources.flatMap(sourceWarnings);
  if (status.deadLetters > 0) {
    yield {
      level: "warning",
      headline: `${counted(status.deadLetters, "message")} could not be read`,
      cause: "What a dead letter says is missing from the graph.",
      fix: "See the causes under Operate, then replay or discard.",
    };
  }
  if (status.uncertified > 0) {
    yield {
      level: "warning",
      headline: `${counted(status.uncertified, "list is", "lists are")} not certified`,
      cause: "The bounds are true, but the search could not prove that nobody nearer was left out.",
      fix: "Raise epsilon.",
    };
  }
}

function allIsWell({
  nodes,
  settled,
  pending,
  dormant,
  oldestPendingMs,
  overloaded,
  maxStaleMs,
}: Status): Omit<Health, "level" | "others"> {
  if (nodes === 0) {
    const fix = "Send some to POST /v1/edges, or start with --edges FILE.";
    return { headline: "Ready, and waiting for edges", cause: "The graph is empty.", fix };
  }
  // One headline for all of these, so that a steady trickle does not make it flicker.
  const headline = "Suggestions are keeping up";
  if (settled && dormant > 0) {
    const rest = `${counted(dormant, "dormant list is", "dormant lists are")} computed when read`;
    return { headline, cause: `Every active person's list is certified; ${rest}.` };
  }
  if (settled) return { headline, cause: "Every list is certified for the present graph." };
  if (maxStaleMs !== null && (overloaded || oldestPendingMs >= 1000 * LATE_SECONDS)) {
    const cause = `A list that has been stale for over ${duration(maxStaleMs / 1000)} is computed when it is read.`;
    return {
      headline,
      cause: `${cause} In the background, ${counted(pending, "list waits", "lists wait")}.`,
    };
  }
  if (pending === 0) return { headline, cause: "The latest changes are being applied." };
  const waited = duration(oldestPendingMs / 1000);
  return { headline, cause: `Recomputing ${counted(pending, "list")}; the oldest has waited ${waited}.` };
}

export function healthOf(reading: Reading, samples: readonly Sample[]): Health {
  if (reading.status === undefined) {
    const fix = "Requests get 503 meanwhile. The service recovers by itself once the cause is gone.";
    return {
      level: "bad",
      headline: "The service is unavailable",
      cause: sentence(reading.outage),
      fix,
      others: [],
    };
  }
  const [gravest, ...others] = [...concerns(reading.status, samples)]
    .filter((concern) => concern !== undefined)
    .sort((a, b) => GRAVITY.indexOf(a.level) - GRAVITY.indexOf(b.level));
  return { ...(gravest ?? { level: "good", ...allIsWell(reading.status) }), others };
}
