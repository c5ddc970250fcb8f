import { withRoom } from "../../common/arrays.js";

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

  /** Drops the text at once. Returns whether it was held. */
  erase(text: string): boolean {
    const number = this.find(text);
    if (number >= 0) this.texts[number] = null;
    return this.#numbers.delete(text);
  }
}
