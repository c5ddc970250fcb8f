import type { Broker } from "kafkajs";
import { type Decoder, Encoder, errorOfCode, send, supports } from "./internals.js";

const UUID_BYTES = 16;
const NO_UUID = Buffer.alloc(UUID_BYTES);

function skipString(decoder: Decoder): void {
  decoder.forward(Math.max(decoder.readUVarInt() - 1, 0));
}

function skipTags(decoder: Decoder): void {
  for (let tags = decoder.readUVarInt(); tags > 0; tags--) {
    decoder.readUVarInt();
    decoder.forward(decoder.readUVarInt());
  }
}

/**
 * The id that tells a topic from an earlier one of the same name, or "" before Kafka 2.8. It takes
 * version 10 of the Metadata request, which kafkajs does not know.
 */
export async function topicId(broker: Broker, topic: string): Promise<string> {
  const size = topic.length + 1;
  const body = Buffer.concat([
    Buffer.of(0, 2), // No header tags; a list of one topic.
    NO_UUID,
    size < 0x80 ? Buffer.of(size) : Buffer.of((size & 0x7f) | 0x80, size >> 7),
    Buffer.from(topic, "ascii"),
    Buffer.alloc(5), // No tags, no creation of the topic, neither list of permissions, no tags.
  ]);
  const encode = async () => new Encoder().writeBuffer(body);
  const request = { apiKey: 3, apiVersion: 10, apiName: "Metadata", encode };
  if (!supports(broker, request)) return "";

  const decoder = await send(broker, request);
  skipTags(decoder);
  decoder.forward(4); // Throttle time.
  for (let brokers = decoder.readUVarInt() - 1; brokers > 0; brokers--) {
    decoder.forward(4); // Node id.
    skipString(decoder); // Host.
    decoder.forward(4); // Port.
    skipString(decoder); // Rack.
    skipTags(decoder);
  }
  skipString(decoder); // Cluster id.
  decoder.forward(5); // Controller id; a list of one topic.
  const code = decoder.readInt16();
  if (code !== 0) throw errorOfCode(code);
  skipString(decoder);
  const id = decoder.buffer.subarray(decoder.offset, decoder.offset + UUID_BYTES);
  return id.equals(NO_UUID) ? "" : id.toString("base64url");
}
