/** How names, ids and the configured mapping are put into Cypher. */
import type { End, Link } from "./facts.js";
import { isoOf } from "./times.js";

/** The property that marks what the write-back made. It touches nothing else, and none of it is read. */
export const MARK = "granch";

/**
 * A name as Cypher reads it. Cypher expands `\uXXXX` before it parses, even between backticks, so a
 * backslash is itself written as such an escape.
 */
export const quote = (name: string): string =>
  `\`${name.replaceAll("\\", "\\u005C").replaceAll("`", "``")}\``;

/** A user's query as a part of ours. It may end in a semicolon or a comment. */
export const subquery = (query: string): string => `CALL { ${query.trim().replace(/;$/, "")}\n}`;

/** A node's id as text, or undefined for a value that cannot be one. */
export function idOf(value: unknown): string | undefined {
  if (typeof value === "string") return value;
  // JavaScript clients store floats unless told otherwise, and Cypher holds 7.0 equal to 7.
  return typeof value === "bigint" || Number.isSafeInteger(value) ? String(value) : undefined;
}

/** An attribute's value as text, or undefined for a list, a point or the like. */
export function textOf(value: unknown): string | undefined {
  const plain = isoOf(value);
  return typeof plain === "object" || plain === undefined ? undefined : String(plain);
}

/** The property values that `idOf` turns into `id`. */
export function valuesOf(id: string): (string | bigint)[] {
  if (!/^(0|-?[1-9]\d{0,18})$/.test(id)) return [id];
  return BigInt.asIntN(64, BigInt(id)) === BigInt(id) ? [id, BigInt(id)] : [id];
}

export const nodePattern = (name: string, { label }: End): string => `(${name}:${quote(label)})`;

/** The nodes with ids among `$values`. One query for many, so that it costs one scan without an index. */
export const nodesQuery = ({ label, idProperty }: End): string =>
  `MATCH (n:${quote(label)}) WHERE n.${quote(idProperty)} IN $values
   RETURN n.${quote(idProperty)} AS id, elementId(n) AS element`;

/** The rows of `nodesQuery` as element ids by id. Without a constraint, several nodes may share an id. */
export function elementsById(rows: readonly Record<string, unknown>[]): Map<string, string[]> {
  const elements = new Map<string, string[]>();
  for (const row of rows) {
    const id = String(row.id);
    elements.set(id, [...(elements.get(id) ?? []), String(row.element)]);
  }
  return elements;
}

type Arrow = "->" | "-";

/** A pattern for a relationship `name` between the nodes `a` and `b`. */
export const patternOf = ({ from, types, to }: Link, name: string, arrow: Arrow): string =>
  `${nodePattern("a", from)}-[${name}:${types.map(quote).join("|")}]${arrow}${nodePattern("b", to)}`;

export const endColumns = ({ from, to }: Link): string =>
  `a.${quote(from.idProperty)} AS source, b.${quote(to.idProperty)} AS target`;

/** The columns beside the two ids, each with its expression. */
export const measuresOf = ({
  weightProperty: weight,
  timeProperty: time,
  columns = {},
}: Link): [string, string][] => [
  ...Object.entries({ weight, time }).flatMap(([column, property]): [string, string][] =>
    property === undefined ? [] : [[column, `r.${quote(property)}`]],
  ),
  ...Object.entries(columns),
];

/** Ends a query with a row for each relationship between `a` and `b`, which it may have bound. */
export function linkRows(link: Link, arrow: Arrow = "->", condition?: string): string {
  const columns = [endColumns(link), ...measuresOf(link).map(([column, value]) => `${value} AS ${column}`)];
  const where = `r.${MARK} IS NULL${condition ? ` AND ${condition}` : ""}`;
  return `MATCH ${patternOf(link, "r", arrow)} WHERE ${where} RETURN ${columns.join(", ")}`;
}

export const attributeColumns = ({ idProperty }: End, properties: readonly string[]): string =>
  `a.${quote(idProperty)} AS source, [${properties.map((name) => `a.${quote(name)}`).join(", ")}] AS values`;

/** A row for each person `a` who meets the condition. */
export const attributeRows = (person: End, properties: readonly string[], condition?: string): string =>
  `MATCH ${nodePattern("a", person)} ${condition ? `WHERE ${condition}` : ""} RETURN ${attributeColumns(person, properties)}`;
