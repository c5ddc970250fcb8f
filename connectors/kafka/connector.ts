import { setTimeout as sleep } from "node:timers/promises";
import type { KafkaSource } from "../../config/kafka.js";
import { InputError } from "../../src/graph/errors.js";
import type { Connector, Sink } from "../connector.js";
import { checkSource } from "./check.js";
import { Client, groupOf } from "./client.js";
import { Commits } from "./commits.js";
import { MessageDecoder } from "./decoder.js";
import { Reader } from "./reader.js";
import { explain } from "./trouble.js";

const FIRST_RETRY_MS = 100;
const LAST_RETRY_MS = 5000;
const LAST_COMMIT_MS = 1000;

/** Reads over one set of connections, until an error or the signal. `progress` follows every step. */
async function readUntilError(config: KafkaSource, sink: Sink, signal: AbortSignal, progress: () => void) {
  const client = new Client(config);
  const commits = new Commits(client, groupOf(config), sink.log);
  const reader = new Reader({ config, client, commits, sink, decoder: new MessageDecoder(config) });
  const ended = new AbortController();
  const aborted = new Promise<void>((resolve) =>
    signal.addEventListener("abort", () => resolve(), { signal: ended.signal }),
  );
  const read = async (): Promise<void> => {
    await client.connect();
    await reader.step(signal);
    while (!signal.aborted) {
      progress();
      sink.report({ state: "running", lag: reader.lag, detail: commits.problem });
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
  let delay = FIRST_RETRY_MS;
  let logged: string | undefined;
  sink.report({ state: "starting" });
  while (!signal.aborted) {
    try {
      await readUntilError(config, sink, signal, () => {
        delay = FIRST_RETRY_MS;
        logged = undefined;
      });
    } catch (error) {
      if (signal.aborted) return;
      const { message, lasting } = explain(error, config);
      sink.report({ state: lasting ? "failed" : "retrying", detail: message });
      if (lasting) throw new InputError(message);
      if (message !== logged) sink.log.warn({ source: config.name }, message);
      logged = message;
      await sleep(delay, undefined, { signal }).catch(() => {});
      delay = Math.min(2 * delay, LAST_RETRY_MS);
    }
  }
}

export function kafkaConnector(config: KafkaSource): Connector {
  return {
    name: config.name,
    kind: "kafka",
    run: (sink, signal) => run(config, sink, signal),
    check: () => checkSource(config),
    decode: (letter) => new MessageDecoder(config).letter(letter),
  };
}
