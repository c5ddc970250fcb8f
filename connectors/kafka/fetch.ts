/**
 * Reads committed messages, batch by batch. kafkajs's own consumer flattens the batches, and so cannot
 * step over one that compaction emptied, and lets messages of interleaved aborted transactions through.
 */

import type { Broker } from "kafkajs";
import { InputError } from "../../src/common/errors.js";
import { type Decoder, errorOfCode, fetchRequest, send, supports } from "./internals.js";
import { batchesIn, type Headers } from "./record-batch.js";

export interface Position {
  readonly topic: string;
  readonly partition: number;
  readonly offset: number;
}

export interface Message extends Position {
  readonly time: number;
  readonly key: Buffer | null;
  readonly value: Buffer | null;
  readonly headers?: Headers;
  /** No message stands at the offset before this one, as after compaction. */
  readonly afterGap: boolean;
  /** Its place in the database's own log, once that has been looked for. */
  logPosition?: number;
  /** Its table has been truncated since, by a message that was applied first. */
  isTruncated?: boolean;
}

export interface Fetched {
  readonly topic: string;
  readonly partition: number;
  /** The partition has no such offset; the other fields then mean nothing. */
  readonly outOfRange: boolean;
  readonly messages: Message[];
  /** Where to fetch next: past markers, aborted messages and gaps. */
  readonly next: number;
  /** The end of what is committed. */
  readonly end: number;
  /** The end of what is written. It lies beyond `end` while a producer's transaction is open. */
  readonly written: number;
}

interface Aborted {
  readonly producerId: string;
  readonly firstOffset: number;
}

const READ_COMMITTED = 1;
const OFFSET_OUT_OF_RANGE = 1;
const ABORT_MARKER = 0;

const readOffset = (decoder: Decoder): number => Number(decoder.readInt64().toString());

function readBatches(from: Position, bytes: Buffer, aborted: Aborted[]) {
  const { topic, partition } = from;
  const messages: Message[] = [];
  const aborting = new Set<string>();
  let next = from.offset;
  aborted.sort((a, b) => a.firstOffset - b.firstOffset);
  let begun = 0;
  for (const batch of batchesIn(bytes, topic)) {
    const { end } = batch;
    while (begun < aborted.length && aborted[begun].firstOffset < end) {
      aborting.add(aborted[begun++].producerId);
    }
    if (batch.isControl) {
      if (batch.records()[0]?.key?.readInt16BE(2) === ABORT_MARKER) aborting.delete(batch.producerId);
    } else if (!(batch.inTransaction && aborting.has(batch.producerId))) {
      for (const { key, value, headers, time, offset } of batch.records()) {
        if (offset < next) continue;
        const afterGap = offset > (messages.at(-1)?.offset ?? from.offset - 1) + 1;
        messages.push({
          topic,
          partition,
          offset,
          time,
          key,
          value,
          headers,
          afterGap,
          logPosition: undefined,
        });
      }
    }
    next = Math.max(next, end);
  }
  return { messages, next };
}

/** One fetch from the partitions' leader. A broker that throttles us answers for none of them. */
export async function fetchMessages(
  broker: Broker,
  positions: readonly Position[],
  limits: { readonly waitMs: number; readonly bytesPerPartition: number },
): Promise<Fetched[]> {
  const request = fetchRequest({
    replicaId: -1,
    isolationLevel: READ_COMMITTED,
    maxWaitTime: limits.waitMs,
    minBytes: 1,
    maxBytes: limits.bytesPerPartition * positions.length,
    topics: byTopic(positions, ({ partition, offset }) => ({
      partition,
      fetchOffset: String(offset),
      maxBytes: limits.bytesPerPartition,
    })),
  });
  if (!supports(broker, request)) throw new InputError("The broker is too old. Use Kafka 2.3 or newer.");
  const decoder = await send(broker, request);
  const throttleMs = decoder.readInt32();
  const code = decoder.readInt16();
  if (code !== 0) throw errorOfCode(code);
  decoder.forward(4); // The fetch session, which we do not use.
  const fetched: Fetched[] = [];
  for (let topics = decoder.readInt32(); topics > 0; topics--) {
    const topic = decoder.readString();
    const asked = new Map(positions.filter((at) => at.topic === topic).map((at) => [at.partition, at]));
    for (let partitions = decoder.readInt32(); partitions > 0; partitions--) {
      fetched.push(readPartition(decoder, asked.get(decoder.readInt32()) as Position));
    }
  }
  // The broker ignores this connection for so long; asking sooner would only run into a timeout.
  if (throttleMs > 0) await new Promise((resolve) => setTimeout(resolve, throttleMs).unref());
  return fetched;
}

function readPartition(decoder: Decoder, from: Position): Fetched {
  const code = decoder.readInt16();
  if (code !== 0 && code !== OFFSET_OUT_OF_RANGE) throw errorOfCode(code);
  const written = readOffset(decoder);
  const end = readOffset(decoder);
  decoder.forward(8); // The log's start.
  const aborted = decoder.readArray(() => ({
    producerId: decoder.readInt64().toString(),
    firstOffset: readOffset(decoder),
  }));
  decoder.forward(4); // The preferred replica; we name no rack.
  const read = readBatches(from, decoder.readBytes() ?? Buffer.alloc(0), aborted);
  return { topic: from.topic, partition: from.partition, outOfRange: code !== 0, end, written, ...read };
}

/** Groups positions the way every request lists them. */
export function byTopic<T>(positions: readonly Position[], entry: (position: Position) => T) {
  const topics = new Map<string, T[]>(positions.map(({ topic }) => [topic, []]));
  for (const position of positions) topics.get(position.topic)?.push(entry(position));
  return [...topics].map(([topic, partitions]) => ({ topic, partitions }));
}
