import { createRequire } from "node:module";
import type { Duplex } from "node:stream";
import type { Chunks } from "./chunks.js";
import type { SizeLimit, Unpacker } from "./unpacker.js";

const createDecoder: () => Duplex = createRequire(import.meta.url)("unbzip2-stream");

async function* decoded(packed: Chunks, limit: SizeLimit): Chunks {
  const decoder = createDecoder();
  const blocks: Buffer[] = [];
  let size = 0;
  // The decoder works inside `write` and `end`, and one call may give many blocks, so each is checked at once.
  decoder.on("data", (block: Buffer) => {
    size += block.length;
    limit.check(size, "bzip2");
    blocks.push(block);
  });
  decoder.on("error", (error) => {
    // It reads past its last buffer when the data is cut short.
    throw error instanceof TypeError ? new Error("unexpected end of file") : error;
  });
  for await (const chunk of packed) {
    if (chunk.length > 0) decoder.write(chunk);
    yield* blocks.splice(0);
  }
  decoder.end();
  yield* blocks;
}

export const unpack: Unpacker = ({ chunks, name }, limit) => ({
  name: name.replace(/\.bz2$/i, ""),
  chunks: limit.guard(decoded(chunks, limit), "bzip2"),
});
