import type { Chunks } from "../bytes/chunks.js";
import type { Journal } from "../journal.js";
import { inMiB, MAX_LINE_BYTES } from "../limits.js";

/**
 * Calls `visit` with each token that is not space, and its line. Returns the last line. `pattern` is sticky,
 * matches at every character, and matches a token that the text cuts short.
 */
export async function eachToken(
  text: Chunks,
  pattern: RegExp,
  journal: Journal,
  visit: (token: string, line: number) => void,
): Promise<number> {
  let line = 1;
  /** Returns the last token if more text could continue it. */
  const feed = (piece: string, final: boolean): string => {
    pattern.lastIndex = 0;
    for (let match = pattern.exec(piece); match; match = pattern.exec(piece)) {
      const token = match[0];
      if (token.trim() !== "") {
        if (token.length > MAX_LINE_BYTES) {
          const cause = `a value is longer than the limit of ${inMiB(MAX_LINE_BYTES)}, or a quote is not closed`;
          throw journal.refusal(`${cause}. Fix it, or export the graph again.`, line);
        }
        if (!final && pattern.lastIndex === piece.length) return token;
        visit(token, line);
      }
      for (let at = token.indexOf("\n"); at >= 0; at = token.indexOf("\n", at + 1)) line++;
    }
    return "";
  };
  let rest = "";
  for await (const chunk of text) rest = feed(rest + chunk.toString(), false);
  feed(rest, true);
  return line;
}
