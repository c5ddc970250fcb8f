import { createGunzip } from "node:zlib";
import { piped } from "./chunks.js";
import type { Unpacker } from "./unpacker.js";

export const unpack: Unpacker = ({ chunks, name }, limit) => ({
  name: name.replace(/\.gz$/i, ""),
  chunks: limit.guard(piped(chunks, createGunzip({ chunkSize: 1 << 18 })), "gzip"),
});
