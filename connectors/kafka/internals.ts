/**
 * Everything that we take from below kafkajs's public interface. package.json pins its version for
 * this file's sake.
 */
import { createRequire } from "node:module";
import type { Broker } from "kafkajs";

const require = createRequire(import.meta.url);

export interface Decoder {
  readonly buffer: Buffer;
  readonly offset: number;
  forward(bytes: number): void;
  readInt16(): number;
  readInt32(): number;
  readInt64(): { toString(): string };
  readUVarInt(): number;
  readString(): string;
  readBytes(): Buffer | null;
  readArray<T>(item: () => T): T[];
}

interface Request {
  readonly apiKey: number;
  readonly apiVersion: number;
  readonly apiName: string;
  encode(): Promise<unknown>;
}

interface BrokerInternals {
  readonly versions: Record<number, { minVersion: number; maxVersion: number } | undefined>;
  readonly connectionPool: { send(exchange: object): Promise<{ body: Buffer }> };
}

export const Decoder: new (bytes: Buffer) => Decoder = require("kafkajs/src/protocol/decoder");
export const Encoder: new () => { writeBuffer(bytes: Buffer): unknown } =
  require("kafkajs/src/protocol/encoder");
export const fetchRequest: (
  fields: object,
) => Request = require("kafkajs/src/protocol/requests/fetch/v11/request");
export const errorOfCode: (code: number) => Error = require("kafkajs/src/protocol/error").createErrorFromCode;

export function supports(broker: Broker, { apiKey, apiVersion }: Request): boolean {
  const range = (broker as unknown as BrokerInternals).versions[apiKey];
  return range !== undefined && range.minVersion <= apiVersion && apiVersion <= range.maxVersion;
}

/** Sends a request over the broker's authenticated connection, and returns the response undecoded. */
export async function send(broker: Broker, request: Request): Promise<Decoder> {
  const response = {
    decode: async (body: Buffer) => ({ body, clientSideThrottleTime: 0 }),
    parse: async (decoded: unknown) => decoded,
  };
  const { body } = await (broker as unknown as BrokerInternals).connectionPool.send({ request, response });
  return new Decoder(body);
}

/** kafkajs re-arms a 1 ms timer for ever on each connection, even with no request waiting for it. */
export function stopIdleTimer(): void {
  const { prototype } = require("kafkajs/src/network/requestQueue");
  const schedule = prototype.scheduleCheckPendingRequests;
  prototype.scheduleCheckPendingRequests = function (this: { pending: unknown[] }): void {
    if (this.pending.length > 0) schedule.call(this);
  };
}
