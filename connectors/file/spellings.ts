/** Ids are text, so `7` and `7.0` are two people. Exports often mean them as one, so the reader says so. */
import type { Graph } from "../../src/graph/graph.js";
import { counted, type Journal, quote } from "./journal.js";

const WHOLE_NUMBER = /^(?:\+|(-))?0*(\d+)(?:\.0*)?$/;
const WITH_EXPONENT = /^\d+(\.\d+)?e[+-]\d+$/i;
/** Zero-width spaces, marks of direction, and the soft hyphen. */
const INVISIBLE = /[\u00ad\u200b\u200e\u200f\u2060\ufeff]/g;

/** A quick test, run on every id, that rules out most of those which `plainSpelling` would not change. */
function isUnusual(id: string): boolean {
  for (let at = 0; at < id.length; at++) {
    const code = id.charCodeAt(at);
    // Space, control characters and signs come before the digits, and all that is not ASCII after the tilde.
    if (code < 0x30 || code > 0x7e) return true;
  }
  return id[0] === "0";
}

/** One spelling for all that differ only in padding, in a whole number's form or in their Unicode form. */
export function plainSpelling(id: string): string {
  if (!isUnusual(id)) return id;
  if (/^[a-z][!-~]*$/i.test(id)) return id;
  const text = id.normalize("NFKC").replace(INVISIBLE, "").replace(/\s+/g, " ").trim() || id;
  if (WITH_EXPONENT.test(text) && Number.isSafeInteger(Number(text))) return String(Number(text));
  return text.replace(WHOLE_NUMBER, "$1$2");
}

function shown(id: string, other: string): string {
  if (/^[\d.eE+-]+$/.test(id + other)) return id;
  // Two Unicode forms look alike unless their code points are written out.
  return quote(id).replace(/[^ -~]/gu, (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`);
}

/** Notes how many ids have a second spelling, with one example for each kind of difference. */
export function noteSpellings(graph: Graph, journal: Journal): void {
  const firstSpellings = new Map<string, string>();
  const examples = new Map<string, string>();
  let count = 0;
  let rounded: string | undefined;
  for (let u = 0; u < graph.ids.length; u++) {
    const id = graph.ids[u];
    if (!isUnusual(id) || !graph.isPerson(u)) continue;
    const plain = plainSpelling(id);
    if (id.length > 6 && /^\d\.\d+E\+[12]\d$/.test(id)) rounded ??= id;
    if (plain === id) continue;
    const other = graph.indexOf(plain) >= 0 ? plain : (firstSpellings.get(plain) ?? id);
    if (other === id) {
      firstSpellings.set(plain, id);
      continue;
    }
    count++;
    const kind = /^\d+\./.test(id)
      ? "point"
      : /^\d+$/.test(id)
        ? "zeros"
        : /^\s|\s$/.test(id)
          ? "space"
          : "form";
    if (!examples.has(kind)) examples.set(kind, `${shown(id, other)} and ${shown(other, id)}`);
  }
  for (const pair of examples.values()) journal.note(`Ids are text, so ${pair} are two nodes.`);
  if (count > 0) {
    journal.note(
      `Found ${counted(count, "id")} spelled in a second way. If each is one person, pass --merge-spellings.`,
    );
  }
  if (rounded) {
    journal.note(
      `The id ${rounded} looks like a long number that a spreadsheet has rounded. Export the ids as text.`,
    );
  }
}
