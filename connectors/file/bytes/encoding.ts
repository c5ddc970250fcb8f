import { isAscii, isUtf8 } from "node:buffer";
import type { Journal } from "../journal.js";
import { type Chunks, peek } from "./chunks.js";
import { countLines, Newlines } from "./lines.js";

const NOT_ASCII = /[\x80-\xff]+/g;
/** Bytes that Windows-1252 leaves undefined, or more accented letters in a row than its languages have. */
const NOT_WESTERN = /[\x81\x8d\x8f\x90\x9d]|[\x80-\x9f\xa1-\xff]{4}/;
const NAME_IT = "Pass --encoding with its name, such as windows-1252, windows-1251, shift_jis or gbk.";

function markedEncoding(head: Buffer): string | undefined {
  const start = head.toString("hex", 0, 4);
  if (start === "fffe0000" || start === "0000feff") return "utf-32";
  if (start.startsWith("efbbbf")) return "utf-8";
  if (start.startsWith("fffe")) return "utf-16le";
  return start.startsWith("feff") ? "utf-16be" : undefined;
}

function evidentEncoding(head: Buffer): string | undefined {
  // Delimiters and digits are ASCII, so UTF-16 has many zero bytes, nearly all on one side.
  const zeros = [0, 0];
  for (let at = 0; at < head.length; at++) if (head[at] === 0) zeros[at & 1]++;
  if (zeros[1] > head.length / 16 + 4 * zeros[0]) return "utf-16le";
  if (zeros[0] > head.length / 16 + 4 * zeros[1]) return "utf-16be";
  // Programs often declare UTF-16 for a string that is then saved in another encoding.
  return /^\s*<\?xml[^>]*encoding\s*=\s*["'](?!utf-?16)([\w.:-]+)/i.exec(head.toString("latin1"))?.[1];
}

/** The same bytes, cut only between UTF-8 characters. */
async function* wholeCharacters(chunks: Chunks): Chunks {
  let carried: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const bytes = carried.length > 0 ? Buffer.concat([carried, chunk]) : chunk;
    let cut = bytes.length;
    for (let back = 1; back <= 3 && bytes[bytes.length - back] >= 0x80; back++) {
      if (bytes[bytes.length - back] >= 0xc0) {
        cut -= back;
        break;
      }
    }
    carried = bytes.subarray(cut);
    yield bytes.subarray(0, cut);
  }
  yield carried;
}

/**
 * Passes UTF-8 through. Unless it was `declared`, the first byte beyond ASCII decides between UTF-8 and
 * Windows-1252. A file that holds both is refused: one name would become two nodes.
 */
async function* fromBytes(chunks: Chunks, declared: boolean, journal: Journal): Chunks {
  const newlines = new Newlines(journal.options.skipLines);
  let utf8 = declared ? true : undefined;
  for await (const chunk of wholeCharacters(chunks)) {
    const firstLine = newlines.line;
    const bytes = newlines.normalize(chunk);
    const lineAt = (at: number): number => firstLine + countLines(bytes.subarray(0, at));
    if (bytes.includes(0)) {
      const cause = "the file holds a zero byte, so it is binary or damaged. Export the edges as text";
      throw journal.refusal(`${cause}, or pass --encoding if it is UTF-16.`, lineAt(bytes.indexOf(0)));
    }
    if (isAscii(bytes)) {
      yield bytes;
    } else if (utf8 !== false && isUtf8(bytes)) {
      utf8 = true;
      yield bytes;
    } else {
      for (const { 0: run, index } of bytes.toString("latin1").matchAll(NOT_ASCII)) {
        const valid = run.length > 1 && isUtf8(bytes.subarray(index, index + run.length));
        utf8 ??= valid;
        if (valid !== utf8) {
          const cause = declared
            ? "this line is not valid UTF-8"
            : "the file mixes UTF-8 with another encoding";
          throw journal.refusal(
            `${cause}. Save all of it as UTF-8. If it has another encoding: ${NAME_IT}`,
            lineAt(index),
          );
        }
        if (!valid && NOT_WESTERN.test(run)) {
          throw journal.refusal(`the encoding is neither UTF-8 nor Windows-1252. ${NAME_IT}`, lineAt(index));
        }
      }
      // Without `stream`, some releases of Node 20 decode Windows-1252 as Latin-1.
      yield Buffer.from(new TextDecoder("windows-1252").decode(bytes, { stream: true }));
    }
  }
  if (utf8 !== false) return;
  journal.report.encoding = "windows-1252";
  journal.note("The file is not UTF-8 and was read as Windows-1252. If names look wrong, pass --encoding.");
}

async function* transcoded(chunks: Chunks, encoding: string, journal: Journal): Chunks {
  const newlines = new Newlines(journal.options.skipLines);
  const decoder = new TextDecoder(encoding, { fatal: true });
  const decode = (chunk?: Buffer): Buffer => {
    try {
      return newlines.normalize(Buffer.from(decoder.decode(chunk, { stream: chunk !== undefined })));
    } catch {
      const cause = `the text from this line on is not valid ${encoding}, or is cut short`;
      throw journal.refusal(`${cause}. Save the file again, or pass the right --encoding.`, newlines.line);
    }
  };
  for await (const chunk of chunks) yield decode(chunk);
  yield decode();
}

async function* withoutMark(chunks: Chunks): Chunks {
  let left = 3;
  for await (const chunk of chunks) {
    yield chunk.subarray(left);
    left = Math.max(0, left - chunk.length);
  }
}

/** The content as UTF-8 with LF line ends, cut between characters. A byte-order mark outranks the option. */
export async function toUtf8(source: Chunks, journal: Journal): Promise<Chunks> {
  const { head, chunks } = await peek(source, 1024);
  const marked = markedEncoding(head);
  const label = marked ?? journal.options.encoding ?? evidentEncoding(head);
  if (label === undefined) return fromBytes(chunks, false, journal);
  try {
    journal.report.encoding = new TextDecoder(label).encoding;
  } catch {
    throw journal.refusal(`the encoding ${label} is not supported. Save the file as UTF-8.`);
  }
  if (journal.report.encoding !== "utf-8") return transcoded(chunks, journal.report.encoding, journal);
  return fromBytes(marked ? withoutMark(chunks) : chunks, true, journal);
}
