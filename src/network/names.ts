import { withRoom } from "../common/arrays.js";

/** Texts are split over sections so that no string nears V8's limit. */
const TEXTS_PER_SECTION = 100_000;

/** Sections of a snapshot, each `[which, texts]`, where `which` is a place in `all`. */
export function encodeNames(all: readonly Names[]): Buffer[] {
  const sections: Buffer[] = [];
  for (const [which, { texts }] of all.entries()) {
    for (let at = 0; at < texts.length; at += TEXTS_PER_SECTION) {
      sections.push(Buffer.from(JSON.stringify([which, texts.slice(at, at + TEXTS_PER_SECTION)])));
    }
  }
  return sections;
}

export function decodeNames(sections: readonly Buffer[], count: number): Names[] {
  const parts: [number, (string | null)[]][] = sections.map((section) => JSON.parse(section.toString()));
  return Array.from(
    { length: count },
    (_, i) => new Names(parts.flatMap(([which, texts]) => (which === i ? texts : []))),
  );
}

/** Texts by number, each held once however many rows use it. A number is reused once no row holds it. */
export class Names {
  /** Null where a number is free, or where its text was erased while rows still hold the number. */
  readonly texts: (string | null)[];
  readonly #numbers = new Map<string, number>();
  readonly #free: number[] = [];
  #uses: Int32Array;

  /** Every text that is given must be held again with `retain`. */
  constructor(texts: (string | null)[] = []) {
    this.texts = texts;
    this.#uses = new Int32Array(texts.length);
    texts.forEach((text, number) => {
      if (text === null) this.#free.push(number);
      else this.#numbers.set(text, number);
    });
  }

  /** The text's number, or -1. */
  find(text: string): number {
    return this.#numbers.get(text) ?? -1;
  }

  /** The text's number, held until a matching `release`. */
  hold(text: string): number {
    let number = this.#numbers.get(text);
    if (number === undefined) {
      number = this.#free.pop() ?? this.texts.length;
      this.texts[number] = text;
      this.#numbers.set(text, number);
      this.#uses = withRoom(this.#uses, number + 1);
    }
    this.retain(number);
    return number;
  }

  retain(number: number): void {
    this.#uses[number]++;
  }

  release(number: number): void {
    if (--this.#uses[number] > 0) return;
    const text = this.texts[number];
    if (text !== null) this.erase(text);
    this.#free.push(number);
  }

  /** Gives the number of a text that is held to one that is not. */
  rename(text: string, to: string): void {
    const number = this.find(text);
    this.#numbers.delete(text);
    this.texts[number] = to;
    this.#numbers.set(to, number);
  }

  /** Drops the text at once. Returns whether it was held. */
  erase(text: string): boolean {
    const number = this.find(text);
    if (number >= 0) this.texts[number] = null;
    return this.#numbers.delete(text);
  }
}
