import { once } from "node:events";
import { createServer } from "node:http";
import { onTestFinished } from "vitest";
import { kafkaSourceSchema } from "../../../config/kafka.js";
import { kafkaConnector } from "../../../connectors/kafka/connector.js";
import { MessageDecoder } from "../../../connectors/kafka/decoder.js";
import { bytesOf } from "../../servers/kafka.js";
import { memorySink } from "../memory-sink.js";

export const upsert = (source, target) => ({ op: "upsert", source, target });
export const remove = (source, target) => ({ op: "delete", source, target });

/** Events as messages, keyed as the manual says. */
export const keyed = (events) =>
  events.map((value) => ({ key: [value.source, value.target].sort().join("|"), value }));

/** The sink's edges as sorted `a-b` texts. */
export const edgesOf = (sink) =>
  sink
    .ownedEdges()
    .map((pair) => pair.sort().join("-"))
    .sort();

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

/** A function from one message to its events, or to the cause of its dead letter. */
export function decoded(settings) {
  const decoder = decoderOf(settings);
  return async (value, key, afterGap = false) => {
    const { events, deadLetters } = await decoder.batch([
      { key: bytesOf(key), value: bytesOf(value), afterGap },
    ]);
    return deadLetters[0]?.cause ?? events;
  };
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
      : { error_code: 404, message: "HTTP 404 Not Found" };
    const found = routes[request.url.split("?")[0]];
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
