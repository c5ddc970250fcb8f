import { pipeline, Readable, type Transform } from "node:stream";

export type Chunks = AsyncIterable<Buffer>;

interface Peeked {
  /** At most the size asked for, so that what is concluded from it does not depend on how chunks arrive. */
  readonly head: Buffer;
  /** The head is all there is. */
  readonly complete: boolean;
  /** Everything, from the first byte. */
  readonly chunks: Chunks;
}

export async function peek(source: Chunks, size: number): Promise<Peeked> {
  const iterator = source[Symbol.asyncIterator]();
  const taken: Buffer[] = [];
  let length = 0;
  while (length <= size) {
    const next = await iterator.next();
    if (next.done) break;
    taken.push(next.value);
    length += next.value.length;
  }
  async function* chunks(): Chunks {
    yield* taken.splice(0);
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return { head: Buffer.concat(taken, Math.min(length, size)), complete: length <= size, chunks: chunks() };
}

/** All of the bytes in one buffer. `tooLarge` is thrown as soon as there are more than `limit`. */
export async function collect(source: Chunks, limit: number, tooLarge: () => Error): Promise<Buffer> {
  const taken: Buffer[] = [];
  let length = 0;
  for await (const chunk of source) {
    length += chunk.length;
    if (length > limit) throw tooLarge();
    taken.push(chunk);
  }
  return Buffer.concat(taken, length);
}

export function piped(source: Chunks, transform: Transform): Chunks {
  // A failure on either side destroys `transform`, and so surfaces where it is read.
  pipeline(Readable.from(source, { highWaterMark: 1 }), transform, () => {});
  return transform;
}

/** The same bytes, which `see` is shown on their way. */
export async function* watched(source: Chunks, see: (chunk: Buffer) => void): Chunks {
  for await (const chunk of source) {
    see(chunk);
    yield chunk;
  }
}
