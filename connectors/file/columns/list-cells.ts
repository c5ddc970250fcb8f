/** Several friends in one cell: `a|b`, `"a, b"`, `[1, 2]`, PostgreSQL's `{1,2}` or R's `c(1, 2)`. */
import { isNumber } from "../values.js";
import { isPluralName } from "./column-names.js";

const BRACKETED = /^(?:\[(.*)\]|\{(.*)\}|(?:c|set|list)?\((.*)\))$/s;
const SEPARATORS = [",", "|", ";", "\n", " "];
const QUOTED_ITEM = /"((?:[^"\\]|\\.)*)"|'((?:[^'\\]|\\.)*)'/sy;

function unescaped(text: string): string {
  return text.replace(/\\(?:u([\da-f]{4})|(.))/gis, (_, code, other) =>
    code ? String.fromCharCode(Number.parseInt(code, 16)) : other,
  );
}

/** A cell's items. A space as the separator stands for any run of them. */
export function splitList(cell: string, separator: string): string[] {
  const brackets = BRACKETED.exec(cell);
  const text = brackets ? (brackets[1] ?? brackets[2] ?? brackets[3]) : cell;
  const items: string[] = [];
  for (let at = 0; at < text.length; ) {
    while (text[at] === " ") at++;
    QUOTED_ITEM.lastIndex = at;
    const quoted = brackets && QUOTED_ITEM.exec(text);
    const next = text.indexOf(separator, quoted ? QUOTED_ITEM.lastIndex : at);
    const end = next < 0 ? text.length : next;
    const item = quoted ? unescaped(quoted[1] ?? quoted[2]) : text.slice(at, end).trim();
    if (item !== "") items.push(item);
    at = end + 1;
  }
  return items;
}

/** The separator, if the `cells` of the column `name` are lists of ids like those in `others`. */
export function findSeparator(
  cells: readonly string[],
  name: string,
  others: readonly string[],
): string | undefined {
  const bracketed = cells.filter((cell) => BRACKETED.test(cell));
  if (2 * bracketed.length > cells.length && !others.some((id) => BRACKETED.test(id))) {
    const bare = bracketed.map((cell) => cell.replace(/"[^"]*"|'[^']*'/g, "0"));
    const isSpaced = bare.some((cell) => /\d +\d/.test(cell));
    return (
      SEPARATORS.slice(0, 3).find((mark) => bare.some((cell) => cell.includes(mark))) ??
      (isSpaced ? " " : ",")
    );
  }
  return SEPARATORS.find((separator) => {
    const lists = cells.filter((cell) => cell.includes(separator));
    if (lists.length === 0 || others.some((id) => id.includes(separator))) return false;
    const items = lists.flatMap((cell) => splitList(cell, separator));
    if (items.length <= lists.length) return false;
    if (isPluralName(name) && separator !== " ") return true;
    // `1,234` may be one number with a thousands separator.
    if (items.every(isNumber) && others.every(isNumber) && !lists.every(isNumber)) return true;
    const lengths = new Set(lists.map((cell) => cell.split(separator).length)).size;
    const ids = new Set([...others, ...cells]);
    const known = items.filter((item) => ids.has(item)).length;
    // Names have spaces, and a first name may be someone's whole id.
    if (separator === " ")
      return (
        known >= 0.8 * items.length ||
        ((isPluralName(name) || (lengths > 4 && known > 0)) && items.length > 3 * lists.length)
      );
    return 2 * known > items.length || (separator !== "," && lengths > 2);
  });
}
