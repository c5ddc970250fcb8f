import { setTimeout as sleep } from "node:timers/promises";
import { InputError } from "../../src/common/errors.js";
import type { Connector, Sink, SourceHealth } from "../connector.js";
import { Notices } from "../notices.js";
import { rideOutages } from "../outage.js";
import { inGraph } from "../tables/settings.js";
import { checkSource } from "./check.js";
import { Client, groupOf, withClient } from "./client.js";
import { Commits } from "./commits.js";
import { cursorKey, parseCursor } from "./cursor.js";
import { MessageDecoder } from "./decoder.js";
import { PASSED_OVER, passedOverIn } from "./passed-over.js";
import { Reader } from "./reader.js";
import { type KafkaSource, readsRows } from "./settings.js";
import { explain } from "./trouble.js";

const LAST_COMMIT_MS = 1000;

/** What outlasts a reconnection. */
interface Run {
  readonly config: KafkaSource;
  readonly sink: Sink;
  readonly decoder: MessageDecoder;
  readonly notices: Notices;
}

const doubtsOf = ({ notices, decoder }: Pick<Run, "notices" | "decoder">) =>
  notices.review(decoder.warnings, decoder.source.erasures?.question);

/** A transaction that is open for less than a second is nothing to speak of. */
const describeWaiting = (waiting: SourceHealth["waiting"]): string | undefined =>
  waiting && waiting.seconds > 0
    ? `${waiting.messages} messages have waited for ${waiting.seconds} s behind a producer's open transaction. They are read once it commits, aborts or times out.`
    : undefined;

/** Reads over one set of connections, until an error or the signal. `progress` follows every step. */
async function readUntilError(
  { config, sink, decoder, notices }: Run,
  signal: AbortSignal,
  progress: () => void,
) {
  const client = new Client(config);
  const commits = new Commits(client, groupOf(config), sink.log);
  const reader = new Reader({ config, client, commits, sink, decoder, notices });
  const ended = new AbortController();
  const aborted = new Promise<void>((resolve) =>
    signal.addEventListener("abort", () => resolve(), { signal: ended.signal }),
  );
  const read = async (): Promise<void> => {
    await client.connect();
    await reader.step(signal);
    while (!signal.aborted) {
      progress();
      const doubts = doubtsOf({ notices, decoder });
      const [waiting, passedOver] = [reader.waiting, notices.kept(PASSED_OVER)];
      sink.report({
        state: "running",
        lag: reader.lag,
        detail: commits.problem ?? doubts.warnings?.[0] ?? describeWaiting(waiting),
        ...(waiting && { waiting }),
        ...(passedOver && { passedOver: Object.fromEntries(passedOverIn(passedOver)) }),
        ...doubts,
      });
      await reader.step(signal);
    }
  };
  try {
    // An append that is under way may outlive us. It is stored whole or not at all, so nothing is lost.
    await Promise.race([read(), commits.run(ended.signal), aborted]);
    await Promise.race([commits.flush(), sleep(LAST_COMMIT_MS, undefined, { signal: ended.signal })]);
  } finally {
    ended.abort();
    client.close();
  }
}

async function run(config: KafkaSource, sink: Sink, signal: AbortSignal): Promise<void> {
  const parts = {
    config,
    sink,
    decoder: new MessageDecoder(config),
    notices: new Notices(config.name, sink),
  };
  let logged: string | undefined;
  const report = (error: unknown, inARow: number): Error => {
    const { message, lasting } = explain(error, config);
    const doubts = doubtsOf(parts);
    sink.report({ state: lasting ? "failed" : "retrying", detail: message, ...doubts });
    if (lasting) return new InputError(message);
    if (inARow === 1 || message !== logged) sink.log.warn({ source: config.name }, message);
    logged = message;
    return new Error(message);
  };
  sink.report({ state: "starting" });
  await rideOutages((progressed) => readUntilError(parts, signal, progressed), report, signal);
}

/** The messages beyond the stored offsets, or beyond where the source will start. */
async function lagOf(config: KafkaSource, client: Client, cursors: Record<string, string>): Promise<number> {
  let lag = 0;
  for (const topic of config.topics) {
    const isKnown = cursorKey(topic, 0) in cursors;
    const starts = await client.starts(topic, isKnown ? "earliest" : config.start);
    for (const { partition, written: end } of await client.ends(topic)) {
      const key = cursorKey(topic, partition);
      const stored = key in cursors ? parseCursor(key, cursors[key]).offset : undefined;
      const start = starts.get(partition) ?? 0;
      // An offset past the end belongs to an earlier topic of this name.
      lag += Math.max(end - (stored === undefined || stored > end ? start : stored), 0);
    }
  }
  return lag;
}

export function kafkaConnector(given: KafkaSource): Connector {
  let config = given;
  return {
    name: config.name,
    kind: "kafka",
    canConfirm: true,
    async run(sink, signal) {
      if (readsRows(given)) config = inGraph(given, sink.directed);
      if (config.topics.length > 0) await run(config, sink, signal);
    },
    check: (cursors?: Record<string, string>) => checkSource(config, cursors),
    lag: (cursors) => withClient(config, (client) => lagOf(config, client, cursors)),
    decode: (letter, reading) => new MessageDecoder(config).letter(letter, reading),
  };
}
