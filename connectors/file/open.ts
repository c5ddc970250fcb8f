import type { Hash } from "node:crypto";
import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import { type Chunks, peek, watched } from "./bytes/chunks.js";
import { toUtf8 } from "./bytes/encoding.js";
import { LF } from "./bytes/lines.js";
import { unpack } from "./bytes/unpack.js";
import type { Bytes } from "./bytes/unpacker.js";
import type { Head } from "./formats/head.js";
import type { Journal } from "./journal.js";
import { MAX_LINE_BYTES } from "./limits.js";

const OPEN_FAULTS = new Map([
  ["ENOENT", "there is no such file. Check the path."],
  ["ENOTDIR", "there is no such file. Check the path."],
  ["EISDIR", "this is a folder. Name the file inside it."],
  ["EACCES", "permission to read the file is denied. Check its owner and mode."],
]);

export const nameOfPath = (path: string): string => (path === "-" ? "standard input" : path);

/** Gives `use` the bytes of a file, or of standard input for "-". */
export async function withFile<Result>(
  path: string,
  journal: Journal,
  use: (bytes: Bytes) => Promise<Result>,
): Promise<Result> {
  let stream: (Chunks & { destroy(): void }) | undefined;
  try {
    const status = path === "-" ? undefined : await stat(path);
    stream = status ? createReadStream(path, { highWaterMark: 1 << 19 }) : process.stdin;
    return await use({
      chunks: stream,
      name: path,
      disk: status?.isFile() ? { path, size: status.size } : undefined,
    });
  } catch (error) {
    const fault = OPEN_FAULTS.get((error as NodeJS.ErrnoException).code ?? "");
    throw fault === undefined ? error : journal.refusal(fault);
  } finally {
    stream?.destroy();
  }
}

export interface Text {
  /** UTF-8 with LF line ends. */
  readonly chunks: Chunks;
  readonly head: Head;
  readonly converted?: Bytes["converted"];
}

/** Unpacks and decodes. `hash` takes in the unpacked bytes. */
export async function textOf(source: Bytes, journal: Journal, hash?: Hash): Promise<Text> {
  const { chunks: bytes, name, converted } = await unpack(source, journal);
  if (converted) journal.options = { ...journal.options, encoding: "utf-8" };
  const utf8 = await toUtf8(hash ? watched(bytes, (chunk) => hash.update(chunk)) : bytes, journal);
  const { head, complete, chunks } = await peek(utf8, MAX_LINE_BYTES);
  const text = complete
    ? `${head}${head.at(-1) === LF ? "" : "\n"}`
    : head.toString("utf8", 0, head.lastIndexOf(LF) + 1 || head.length);
  return {
    chunks,
    converted,
    head: { text, complete, extension: /\.(\w+)$/.exec(name)?.[1].toLowerCase() ?? "" },
  };
}
