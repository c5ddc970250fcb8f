import type { Writable } from "node:stream";

/** Characters that a terminal acts on: C0 and C1 controls, line separators and bidirectional controls. */
const CONTROL = /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/u;
const CONTROLS = new RegExp(CONTROL, "gu");
/** Anything but printable ASCII. Most text has none, and this is the cheapest way to find out. */
const UNUSUAL = /[^ -~]/;
const ORDINARY_CELL = /^\w[\w.:@/+-]*$/;
const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
/** The starts of a formula, with the full-width forms that East Asian spreadsheets accept. */
const FORMULA = /^\s*[\t\n=+\-@\uff1d\uff0b\uff0d\uff20]/;
/** A spreadsheet that expects another delimiter ignores our quotes, and starts a cell after each of these. */
const INNER_FORMULA = /[;\t\n](?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])/g;
const FLUSH_AT = 1 << 16;

const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;

/** `text` with every control character written out as `\u001b`. */
export function terminalText(text: string): string {
  return UNUSUAL.test(text) && CONTROL.test(text) ? text.replace(CONTROLS, escaped) : text;
}

/** One line of JSON, newline included, that parses back to `value` and holds no raw control character. */
export function jsonLine(value: unknown): string {
  return `${terminalText(JSON.stringify(value))}\n`;
}

/** One CSV cell. An apostrophe keeps text from running as a formula; numbers and ordinary ids are unchanged. */
export function csvCell(value: string | number | boolean): string {
  if (typeof value !== "string") return String(value);
  if (ORDINARY_CELL.test(value) || NUMBER.test(value)) return value;
  // Tabs and line feeds harm no terminal, and CSV can carry them.
  const text = value.replace(/[^\t\n]+/g, terminalText).replace(INNER_FORMULA, "$&'");
  const cell = FORMULA.test(text) ? `'${text}` : text;
  return /[",;\t\n]|^[ #%]| $/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell;
}

/** Writes text in large pieces, no faster than the reader takes it. A reader that leaves is no error. */
export class Output {
  readonly #stream: Writable;
  #pending = "";
  #closed = false;

  constructor(stream: Writable = process.stdout) {
    this.#stream = stream;
    // Every failure also reaches the callback in `flush`; without a listener it would end the process.
    stream.on("error", () => {});
  }

  /** True once the reader has gone, as `head` does. Later writes are dropped, so stop working. */
  get closed(): boolean {
    return this.#closed;
  }

  /** Await the result. It is a promise only when a full piece went out. */
  write(text: string): Promise<void> | undefined {
    this.#pending += text;
    return this.#pending.length >= FLUSH_AT ? this.flush() : undefined;
  }

  /** Resolves once everything written has left. Call it last. */
  async flush(): Promise<void> {
    const text = this.#pending;
    this.#pending = "";
    if (this.#closed || text === "") return;
    const error = await new Promise<NodeJS.ErrnoException | null | undefined>((resolve) => {
      this.#stream.write(text, resolve);
    });
    if (!error || this.#closed) return;
    this.#closed = true;
    if (error.code !== "EPIPE" && error.code !== "ECONNRESET") {
      throw new Error(`could not write the output: ${error.message}`, { cause: error });
    }
  }
}

/** Writes a command's whole result to standard output. */
export async function print(text: string): Promise<void> {
  const output = new Output();
  await output.write(text);
  await output.flush();
}
