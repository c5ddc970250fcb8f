import { once } from "node:events";
import { createServer } from "node:http";
import { onTestFinished, vi } from "vitest";
import { withClient } from "../../../connectors/kafka/client.js";
import { kafkaConnector } from "../../../connectors/kafka/connector.js";
import { MessageDecoder } from "../../../connectors/kafka/decoder.js";
import { fetchMessages } from "../../../connectors/kafka/fetch.js";
import { kafkaSourceSchema } from "../../../connectors/kafka/settings.js";
import { settle } from "../../../connectors/tables/row-memory.js";
import { Network } from "../../../src/network/network.js";
import { isRowEvent } from "../../../src/network/source-rows/events.js";
import { SourceRows } from "../../../src/network/source-rows/source-rows.js";
import { bytesOf } from "../../servers/kafka.js";
import { memorySink } from "../memory-sink.js";

export const upsert = (source, target) => ({ op: "upsert", source, target });
export const remove = (source, target) => ({ op: "delete", source, target });

/** Events as messages, keyed as the manual says. */
export const keyed = (events) =>
  events.map((value) => ({ key: [value.source, value.target].sort().join("|"), value }));

/** The sink's edges as sorted `a-b` texts. */
export const edgesOf = (sink) => factsOf(sink.network).edges;

export const sourceOf = (kafka, topic, settings = {}) =>
  kafkaSourceSchema.parse({
    type: "kafka",
    brokers: kafka.brokers,
    topics: topic,
    groupId: topic,
    ...settings,
  });

/** Runs a source until `stop` or the test's end. `ended` gives the error that it rejected with, if any. */
export function follow(config, sink = memorySink(config.name)) {
  const controller = new AbortController();
  const connector = kafkaConnector(config);
  const ended = connector.run(sink, controller.signal).catch((error) => error);
  const stop = () => {
    controller.abort();
    return ended;
  };
  onTestFinished(async () => void (await stop()));
  return { sink, connector, ended, stop };
}

export const decoderOf = (settings) =>
  new MessageDecoder(sourceOf({ brokers: "127.0.0.1:1" }, "t", settings));

/** The plain events that these give in a source that remembers no row yet. */
export function derived(events) {
  const rows = new SourceRows();
  return events.flatMap((event) => (isRowEvent(event) ? rows.apply("kafka", event, () => false) : [event]));
}

/** A function from a source's first message to its events, or to the cause of its dead letter. */
export function decoded(settings) {
  const decoder = decoderOf(settings);
  let topics = 0;
  return async (value, key, afterGap = false) => {
    const { events, deadLetters, unclear } = await decoder.batch([
      { topic: `t${topics++}`, partition: 0, key: bytesOf(key), value: bytesOf(value), afterGap },
    ]);
    return (deadLetters[0] ?? [...unclear.values()][0]?.())?.cause ?? derived(events);
  };
}

/** What a topic of one partition holds, with its values parsed. */
export function messagesIn(kafka, topic) {
  return withClient(sourceOf(kafka, topic), async (client) => {
    const all = [];
    await client.withLeaders([{ topic, partition: 0, offset: 0 }], async (leader, share) => {
      const [{ messages }] = await fetchMessages(leader, share, { waitMs: 0, bytesPerPartition: 1 << 20 });
      all.push(...messages.map(({ key, value }) => ({ key: String(key), value: JSON.parse(value) })));
    });
    return all;
  });
}

/** A body in the Confluent wire format. */
export function framed(id, body) {
  const header = Buffer.alloc(5);
  header.writeUInt32BE(id, 1);
  return Buffer.concat([header, Buffer.from(body)]);
}

/** A stand-in for a schema registry. `routes` maps paths to answers; `fault` overrides them all. */
export async function mockRegistry(routes) {
  const registry = { url: "", requests: [], fault: undefined };
  const server = createServer((request, response) => {
    registry.requests.push({ path: request.url, authorization: request.headers.authorization });
    if (registry.fault === "hang up") return void request.socket.destroy();
    const unknown = /^\/schemas\/ids\/(\d+)$/.exec(request.url);
    const missing = unknown
      ? { error_code: 40403, message: `Schema ${unknown[1]} not found` }
      : request.url.startsWith("/subjects/")
        ? { error_code: 40401, message: "Subject not found." }
        : { error_code: 404, message: "HTTP 404 Not Found" };
    const found = routes[request.url];
    response.writeHead(registry.fault ?? (found ? 200 : 404), {
      "content-type": "application/vnd.schemaregistry.v1+json",
    });
    response.end(JSON.stringify(registry.fault ? { message: "fault" } : (found ?? missing)));
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  registry.url = `http://127.0.0.1:${server.address().port}`;
  return registry;
}

/** Feeds messages through a source's decoder into a network, without a broker. */
export function tableSource(
  settings,
  { network = new Network(), name = "kafka", sink = memorySink(name, network) } = {},
) {
  const config = sourceOf({ brokers: "127.0.0.1:1" }, "t", { format: "debezium", name, ...settings });
  const decoder = new MessageDecoder(config);
  return {
    sink,
    decoder,
    async send(...messages) {
      const encoded = messages.map((message) => ({
        topic: config.topics[0],
        partition: 0,
        ...message,
        key: bytesOf(message.key),
        value: bytesOf(message.value),
        headers: Object.fromEntries(
          Object.entries(message.headers ?? {}).map(([name, text]) => [name, bytesOf(text)]),
        ),
      }));
      await sink.append(await settle(await decoder.batch(encoded, network.order), decoder.source, sink));
    },
    warnings: () => decoder.warnings,
    /** Lets the clock run on, as a source that is caught up sees it. */
    async wait(seconds = 10) {
      vi.useFakeTimers({ toFake: ["Date"], now: Date.now() });
      onTestFinished(() => void vi.useRealTimers());
      for (let second = 0; second < seconds; second++) {
        vi.setSystemTime(Date.now() + 1000);
        await decoder.source.erasures.release(sink, Date.now());
      }
    },
    question: () => decoder.source.erasures.question,
    unresolved: () => network.rows.countsOf(name).unresolved,
  };
}

/** A network's friendships or follows, and its blocks, as sorted `a-b` texts. */
export function factsOf({ graph, rules }) {
  const edges = [];
  graph.forEachLink((u, v) => {
    const pair = [graph.ids[u], graph.ids[v]];
    edges.push((graph.directed ? pair : pair.sort()).join("-"));
  });
  return { edges: edges.sort(), blocks: [...rules.pairs.block].map(([a, b]) => `${a}-${b}`).sort() };
}
