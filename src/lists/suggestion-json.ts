/** Writes a page of suggestions as JSON. `JSON.stringify` costs more to call than these short texts take to write. */

import type { Reason, Reasons } from "../ranking/reasons.js";
import type { Chosen } from "./read-suggestions.js";
import type { Entry } from "./stored-entries.js";

const [SPACE, QUOTE, BACKSLASH, TILDE] = [0x20, 0x22, 0x5c, 0x7e];

/** Printable ASCII other than a quote or a backslash stands for itself. */
function textJson(text: string): string {
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code < SPACE || code > TILDE || code === QUOTE || code === BACKSLASH) return JSON.stringify(text);
  }
  return `"${text}"`;
}

function textsJson(texts: readonly string[]): string {
  let json = "[";
  for (let i = 0; i < texts.length; i++) json += i > 0 ? `,${textJson(texts[i])}` : textJson(texts[i]);
  return `${json}]`;
}

function reasonJson({ mutualCount, mutualFriends, followsYou, groups, path }: Reason): string {
  let json = `{"mutualCount":${mutualCount},"mutualFriends":${textsJson(mutualFriends)}`;
  if (followsYou !== undefined) json += `,"followsYou":${followsYou}`;
  if (groups) json += `,"groups":${textsJson(groups)}`;
  if (path) json += `,"path":${textsJson(path)}`;
  return `${json}}`;
}

export const suggestionJson = ([id, lower, upper, score]: Entry, reason: Reason): string =>
  `{"id":${textJson(id)},"score":${score},"lower":${lower},"upper":${upper},"reason":${reasonJson(reason)}}`;

/** A `SuggestionList` as JSON. Call it in the turn in which the page was chosen, while its people still exist. */
export function pageJson(
  node: string,
  { entries, freshness, ranker, next, empty, fallback }: Chosen,
  reasons: Reasons,
): string {
  const why = reasons.of(
    node,
    entries.map(([id]) => id),
  );
  let list = "";
  for (let i = 0; i < entries.length; i++) list += (i > 0 ? "," : "") + suggestionJson(entries[i], why[i]);
  const { version, stale, validThrough, staleMs } = freshness;
  const rest = JSON.stringify({ version, stale, validThrough, staleMs, ranker, next, empty, fallback });
  return `{"node":${JSON.stringify(node)},"suggestions":[${list}],${rest.slice(1)}`;
}
