/** How names, ids and the configured mapping are put into Cypher. */
import type { Neo4jSource } from "../../config/neo4j.js";

type Mapping = Neo4jSource["mapping"];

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

/** The property values that `idOf` turns into `id`. */
export function valuesOf(id: string): (string | bigint)[] {
  if (!/^(0|-?[1-9]\d{0,18})$/.test(id)) return [id];
  return BigInt.asIntN(64, BigInt(id)) === BigInt(id) ? [id, BigInt(id)] : [id];
}

/** The people with ids among `$values`. One query for many, so that it costs one scan without an index. */
export const peopleQuery = ({ label, idProperty }: Mapping): string =>
  `MATCH (n:${quote(label)}) WHERE n.${quote(idProperty)} IN $values
   RETURN n.${quote(idProperty)} AS id, elementId(n) AS element`;

/** The rows of `peopleQuery` as element ids by id. Without a constraint, several nodes may share an id. */
export function elementsById(rows: readonly Record<string, unknown>[]): Map<string, string[]> {
  const elements = new Map<string, string[]>();
  for (const row of rows) {
    const id = String(row.id);
    elements.set(id, [...(elements.get(id) ?? []), String(row.element)]);
  }
  return elements;
}

/** A pattern for a friendship `name` between the people `a` and `b`. */
export function friendship({ label, relationship = "" }: Mapping, name: string, arrow: "->" | "-"): string {
  return `(a:${quote(label)})-[${name}:${quote(relationship)}]${arrow}(b:${quote(label)})`;
}

/** Ends a query with a row for each friendship between `a` and `b`, which it may have bound. */
export function edgeRows(mapping: Mapping, arrow: "->" | "-"): string {
  const id = quote(mapping.idProperty);
  const weight = mapping.weightProperty ? `, r.${quote(mapping.weightProperty)} AS weight` : "";
  return `MATCH ${friendship(mapping, "r", arrow)} WHERE r.${MARK} IS NULL
    RETURN a.${id} AS source, b.${id} AS target${weight}`;
}

/** The query for every edge, or undefined if the source reads none. */
export function scanQuery(mapping: Mapping): string | undefined {
  return mapping.relationship ? edgeRows(mapping, "->") : mapping.query;
}
