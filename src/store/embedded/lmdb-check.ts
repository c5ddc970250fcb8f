/** LMDB maps its file into memory, so reading a page that was cut off ends the process with SIGBUS. */
import { spawnSync } from "node:child_process";
import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { createRequire } from "node:module";

/** Where a meta page of LMDB's data version 2 has these, on 64-bit little-endian machines. */
const MAGIC_AT = 24;
const PAGE_SIZE_AT = 48;
const ROOTS_AT = [88, 136];
const LAST_PAGE_AT = 144;
const TRANSACTION_AT = 152;
const META_BYTES = 160;
const MAGIC = 0xbeefc0de;
const HAS_KNOWN_LAYOUT = ["x64", "arm64"].includes(process.arch);

const READ_ALL = `
const [lmdb, path] = process.argv.slice(1);
const db = require(lmdb).open({ path, readOnly: true, noSubdir: true, encoding: "binary", keyEncoding: "binary" });
for (const _ of db.getRange());`;

function metaAt(descriptor: number, position: number): Buffer | undefined {
  const meta = Buffer.alloc(META_BYTES);
  const isWhole = readSync(descriptor, meta, 0, META_BYTES, position) === META_BYTES;
  return isWhole && meta.readUInt32LE(MAGIC_AT) === MAGIC ? meta : undefined;
}

function readsWhole(path: string): boolean {
  const lmdb = createRequire(import.meta.url).resolve("lmdb");
  return spawnSync(process.execPath, ["-e", READ_ALL, lmdb, path], { stdio: "ignore" }).status === 0;
}

/** What is wrong with an LMDB file that is not empty, if anything. */
export function damageOf(path: string): string | undefined {
  if (!HAS_KNOWN_LAYOUT) return undefined;
  const descriptor = openSync(path, "r");
  try {
    const first = metaAt(descriptor, 0);
    const pageSize = first?.readUInt32LE(PAGE_SIZE_AT) ?? 0;
    const second = metaAt(descriptor, pageSize);
    if (!first || !second) return "it does not start like an LMDB file";
    const meta =
      first.readBigUInt64LE(TRANSACTION_AT) > second.readBigUInt64LE(TRANSACTION_AT) ? first : second;
    // The size is taken last, because a running server may be adding pages.
    const { size } = fstatSync(descriptor);
    const endOfPage = (at: number): number => (Number(meta.readBigInt64LE(at)) + 1) * pageSize;
    if (endOfPage(LAST_PAGE_AT) <= size) return undefined;
    // LMDB does not write pages that it freed at once, so a sound file can be short too. Another process tries it.
    if (ROOTS_AT.every((at) => endOfPage(at) <= size) && readsWhole(path)) return undefined;
    return `it was cut short, to ${size} of ${endOfPage(LAST_PAGE_AT)} bytes`;
  } finally {
    closeSync(descriptor);
  }
}
