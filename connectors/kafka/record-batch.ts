/** Kafka's record batches, format 2. kafkajs's own decoder is several times slower, since it counts in big integers. */
import { InputError } from "../../src/common/errors.js";
import { decompress } from "./codecs.js";

/** Of several headers with one name the last counts, as in Kafka's own client. */
export type Headers = Readonly<Record<string, Buffer | null>>;

export interface KafkaRecord {
  readonly offset: number;
  readonly time: number;
  readonly key: Buffer | null;
  readonly value: Buffer | null;
  readonly headers: Headers | undefined;
}

export interface RecordBatch {
  /** The offset after its last record, even if compaction has removed that one. */
  readonly end: number;
  readonly producerId: string;
  readonly inTransaction: boolean;
  /** It holds the marker that ends a transaction. */
  readonly isControl: boolean;
  records(): KafkaRecord[];
}

/** Where the fields of a batch's header begin. The length counts what follows it. */
const AT = {
  length: 8,
  epoch: 12,
  format: 16,
  attributes: 21,
  lastDelta: 23,
  firstTime: 27,
  lastTime: 35,
  producer: 43,
  count: 57,
  records: 61,
};
const CODEC = 0x07;
const TIMED_BY_BROKER = 0x08;
const IN_TRANSACTION = 0x10;
const CONTROL = 0x20;

const longAt = (bytes: Buffer, at: number): number => Number(bytes.readBigInt64BE(at));

function recordsOf(batch: Buffer): KafkaRecord[] {
  const attributes = batch.readInt16BE(AT.attributes);
  const count = batch.readInt32BE(AT.count);
  if (count <= 0) return [];
  const bytes = decompress(attributes & CODEC, batch.subarray(AT.records));
  const [firstOffset, firstTime] = [longAt(batch, 0), longAt(batch, AT.firstTime)];
  const brokerTime = attributes & TIMED_BY_BROKER ? longAt(batch, AT.lastTime) : undefined;
  let at = 0;
  /** A zigzag varint. Differences of times may pass 32 bits, so it does without shifts. */
  function number(): number {
    let zigzag = 0;
    for (let scale = 1; ; scale *= 128) {
      const byte = bytes.readUInt8(at++);
      zigzag += (byte & 127) * scale;
      if (byte < 128) return zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
    }
  }
  function field(): Buffer | null {
    const length = number();
    if (length < 0) return null;
    at += length;
    return bytes.subarray(at - length, at);
  }
  const records: KafkaRecord[] = [];
  while (records.length < count) {
    number(); // The record's length.
    at++; // Its attributes, which Kafka does not use.
    const time = firstTime + number();
    const offset = firstOffset + number();
    const [key, value] = [field(), field()];
    let left = number();
    const headers: Record<string, Buffer | null> | undefined = left > 0 ? {} : undefined;
    for (; headers && left > 0; left--) {
      const [name, bytes] = [String(field()), field()];
      if (name !== "__proto__") headers[name] = bytes;
    }
    records.push({ offset, time: brokerTime ?? time, key, value, headers });
  }
  return records;
}

/** The whole batches of a fetch, which may end in the middle of one. */
export function* batchesIn(bytes: Buffer, topic: string): Generator<RecordBatch> {
  for (let at = 0; at + AT.epoch < bytes.length; ) {
    const end = at + AT.epoch + bytes.readInt32BE(at + AT.length);
    if (end > bytes.length) return;
    const batch = bytes.subarray(at, end);
    if (batch[AT.format] !== 2) {
      throw new InputError(
        `${topic} holds messages in a format from before Kafka 0.11. Copy them to a new topic and read that.`,
      );
    }
    const attributes = batch.readInt16BE(AT.attributes);
    yield {
      end: longAt(batch, 0) + batch.readInt32BE(AT.lastDelta) + 1,
      producerId: String(batch.readBigInt64BE(AT.producer)),
      inTransaction: (attributes & IN_TRANSACTION) !== 0,
      isControl: (attributes & CONTROL) !== 0,
      records: () => recordsOf(batch),
    };
    at = end;
  }
}
