/**
 * The envelope of snapshots and backups: eight letters, the format (uint32), the SHA-256 of the rest,
 * then sections that each start with their length in bytes (uint32). Numbers are little-endian.
 */
import { createHash } from "node:crypto";
import { InputError } from "../common/errors.js";

const MAGIC_BYTES = 8;
const CHECKSUM_AT = MAGIC_BYTES + 4;
const BODY_AT = CHECKSUM_AT + 32;

export interface Envelope {
  readonly name: string;
  readonly magic: string;
  readonly format: number;
}

export class Damaged extends Error {
  override readonly name = "Damaged";
}

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32LE(value);
  return bytes;
}

export function seal({ magic, format }: Envelope, sections: readonly Buffer[]): Buffer {
  const framed = sections.flatMap((section) => [uint32(section.length), section]);
  const checksum = framed.reduce((hash, part) => hash.update(part), createHash("sha256")).digest();
  return Buffer.concat([Buffer.from(magic), uint32(format), checksum, ...framed]);
}

export const sealedFormat = (bytes: Buffer): number => bytes.readUInt32LE(MAGIC_BYTES);

export function unseal({ name, magic, format }: Envelope, bytes: Buffer): Buffer[] {
  if (bytes.length < BODY_AT || bytes.toString("latin1", 0, MAGIC_BYTES) !== magic)
    throw new Damaged(`it does not start like a ${name}`);
  const found = sealedFormat(bytes);
  if (found > format) {
    throw new InputError(
      `the ${name} has format ${found}, and this granch reads format ${format}. Upgrade granch.`,
    );
  }
  const body = bytes.subarray(BODY_AT);
  if (found === 0 || !createHash("sha256").update(body).digest().equals(bytes.subarray(CHECKSUM_AT, BODY_AT)))
    throw new Damaged("its checksum does not match, so it was cut short or changed");
  const sections: Buffer[] = [];
  for (let at = 0; at < body.length; at += 4 + body.readUInt32LE(at)) {
    sections.push(body.subarray(at + 4, at + 4 + body.readUInt32LE(at)));
  }
  return sections;
}
