import { Readable } from "node:stream";

/**
 * A stream that asks for a piece only when the reader has room for it. The first piece is awaited here, so
 * that a refusal still gets its status. A later failure cuts the connection before the body's end mark.
 */
export async function streamOf(pieces: AsyncIterable<string>): Promise<Readable> {
  const iterator = pieces[Symbol.asyncIterator]();
  const first = await iterator.next();
  async function* all(): AsyncGenerator<string> {
    for (let piece = first; !piece.done; piece = await iterator.next()) yield piece.value;
  }
  // A reader that leaves early ends the service's work too.
  return Readable.from(all(), { objectMode: false }).once("close", () => iterator.return?.().catch(() => {}));
}
