/** A message as a dead letter, and back again for a replay. */
import { isUtf8 } from "node:buffer";
import { InputError } from "../../src/common/errors.js";
import type { DeadLetter } from "../connector.js";
import type { Message } from "./fetch.js";
import { headerText } from "./formats/paths.js";
import { headersUsedBy } from "./formats/typed.js";
import type { KafkaSource } from "./settings.js";

/** Debezium's mark on the delete that begins a change of a row's key. */
export const NEW_KEY = "__debezium.newkey";

/** It keeps only the headers that the settings read, since others may hold secrets. */
export function deadLetter(message: Message, cause: string, config: KafkaSource): DeadLetter {
  const { topic, partition, offset, key, value } = message;
  const isText = (bytes: Buffer | null) => bytes === null || (isUtf8(bytes) && !bytes.includes(0));
  const encoding = isText(key) && isText(value) ? "utf8" : "base64";
  // JSON's null reads as a tombstone again.
  const payload = (value ?? Buffer.from("null")).toString(encoding);
  const letter = {
    place: { topic, partition, offset },
    cause,
    payload,
    encoding,
    key: key?.toString(encoding),
  } as const;
  const headers = [NEW_KEY, ...headersUsedBy(config)].flatMap((name) => {
    const text = headerText(message.headers, name);
    return text === undefined ? [] : [[name, text]];
  });
  return headers.length === 0 ? letter : { ...letter, headers: Object.fromEntries(headers) };
}

export function messageOf({ place, payload, key, encoding, headers = {} }: DeadLetter): Message {
  if ("resumedAt" in place) {
    throw new InputError("This is a notice of lost messages, with nothing to replay. Discard it.");
  }
  return {
    topic: String(place.topic),
    partition: Number(place.partition),
    offset: Number(place.offset),
    time: 0,
    key: key === undefined ? null : Buffer.from(key, encoding),
    value: Buffer.from(payload, encoding),
    headers: Object.fromEntries(Object.entries(headers).map(([name, text]) => [name, Buffer.from(text)])),
    afterGap: true,
  };
}
