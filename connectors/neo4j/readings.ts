/** The queries of a mapping, and how their rows become facts. */

import { InputError } from "../../src/common/errors.js";
import { edgeSeconds } from "../../src/common/time.js";
import { attributeValueProblem } from "../../src/network/attributes.js";
import { idProblem, weightProblem } from "../../src/network/events.js";
import { isSet } from "../tables/cells.js";
import { shown } from "../tables/row.js";
import { attributeRows, idOf, linkRows, quote, textOf } from "./cypher.js";
import type { Row } from "./database.js";
import type { End, Fact, Link, Reading, Relation, Skip } from "./facts.js";
import { listOf, type Neo4jSource } from "./settings.js";
import { isoOf, momentIn } from "./times.js";

export const PRIVATE = "private";

type Mapping = Neo4jSource["mapping"];
type Group = NonNullable<Mapping["groups"]>[number];
type Operation = NonNullable<Mapping["ops"]>[string];

/** Whether a flag or a time is set, by the rules for a table's columns. */
const isFlagged = (value: unknown): boolean => isSet(isoOf(value) ?? undefined);

const personOf = ({ label, idProperty }: Mapping): End => ({ label, idProperty });

function endOf(row: Row, column: "source" | "target", skip: Skip, prefix = ""): string | undefined {
  if (!(column in row)) {
    throw new InputError(
      `mapping.query returns no column "${column}". End it like: RETURN a.id AS source, b.id AS target.`,
    );
  }
  const id = idOf(row[column]);
  const unusable = row[column] === null ? "is missing" : "is neither a string nor an integer";
  const problem = id === undefined ? unusable : (idProblem(id) ?? idProblem(prefix + id));
  if (problem === undefined) return prefix + id;
  skip(`an id ${problem}`, row);
  return undefined;
}

function weightOf(row: Row, skip: Skip): number {
  const value = row.weight ?? 1;
  const weight = typeof value === "bigint" || typeof value === "number" ? Number(value) : Number.NaN;
  const problem = weightProblem(weight);
  if (problem === undefined) return weight;
  skip(`a weight ${problem}`, row);
  return Number.NaN;
}

/** An unusable time costs the edge its time only. */
function timeOf(row: Row, skip: Skip): number | undefined {
  if (row.time === undefined || row.time === null) return undefined;
  const moment = momentIn(row.time);
  if (!moment) skip("a time is not a Unix time, a datetime or ISO text", row);
  return moment && edgeSeconds(moment.at / 1000);
}

function pairFacts(row: Row, skip: Skip): Fact[] {
  const source = endOf(row, "source", skip);
  const target = source && endOf(row, "target", skip);
  if (!source || !target || source === target) return [];
  return [{ source, target, weight: weightOf(row, skip), time: timeOf(row, skip) }];
}

/** An unusable value counts as none, which under `match` is the safe side. */
function attributeFacts(names: readonly string[], row: Row, skip: Skip): Fact[] {
  const source = endOf(row, "source", skip);
  if (!source) return [];
  return (row.values as unknown[]).map((given, index) => {
    const value = given === null ? "" : textOf(given);
    const problem = value === undefined ? "is a list or the like" : attributeValueProblem(value);
    if (problem) skip(`the attribute ${names[index]} ${problem}`, row);
    return { source, target: names[index], weight: value && !problem ? 1 : 0, value };
  });
}

/** The property values that `textOf` turns into this key of `ops`. */
function statusValues(text: string): unknown[] {
  if (text === "true" || text === "false") return [text, text === "true"];
  return String(Number(text)) === text ? [text, Number(text)] : [text];
}

/** The relationships between people that mean `op`: those of the `plain` types, and friendships with such a status. */
function pairReadings(mapping: Mapping, op: Operation, plain: string[], more: Partial<Link> = {}): Reading[] {
  const { statusProperty, ops = {} } = mapping;
  const statuses = Object.keys(ops).filter((status) => ops[status] === op);
  const isEdge = op === "upsert";
  const withStatus = statusProperty && (isEdge || statuses.length > 0) ? listOf(mapping.relationship) : [];
  const types = [...new Set([...plain, ...withStatus])];
  const link: Link = { types, from: personOf(mapping), to: personOf(mapping), symmetric: false, ...more };
  if (statusProperty === undefined || withStatus.length === 0)
    return types.length > 0 ? [{ query: linkRows(link), link, factsOf: pairFacts }] : [];

  const hasStatus = withStatus.map((type) => `r:${quote(type)}`).join(" OR ");
  const status = `CASE WHEN ${hasStatus} THEN coalesce(r.${quote(statusProperty)}, 'null') END`;
  function factsOf(row: Row, skip: Skip): Fact[] {
    const text = textOf(row.status) ?? shown(row.status);
    if (row.status === null || row.status === undefined || statuses.includes(text))
      return pairFacts(row, skip);
    if (isEdge && !Object.hasOwn(ops, text)) {
      const fix = "Name it in mapping.ops, as ignore if it means nothing.";
      skip(`their ${statusProperty} is ${shown(text)}`, row, fix);
    }
    return pairFacts(row, () => {}).map(({ source, target }) => ({ source, target, weight: 0 }));
  }
  const whole = { ...link, columns: { status } };
  // The scan of edges reads every status, so as to warn of those that have no meaning.
  const query = linkRows(whole, "->", isEdge ? undefined : `coalesce(${status} IN $statuses, true)`);
  return [{ query, parameters: { statuses: statuses.flatMap(statusValues) }, link: whole, factsOf }];
}

function flagReadings(mapping: Mapping, property: string | undefined): Reading[] {
  if (property === undefined) return [];
  function factsOf(row: Row, skip: Skip): Fact[] {
    const source = endOf(row, "source", skip);
    return source ? [{ source, target: "", weight: Number((row.values as unknown[]).some(isFlagged)) }] : [];
  }
  const query = attributeRows(mapping, [property], `a.${quote(property)} IS NOT NULL`);
  return [{ query, properties: [property], factsOf }];
}

/** A group's node may have the labels of several entries. If any of those makes it private, it is so for all. */
function membershipReading(mapping: Mapping, group: Group): Reading {
  const { groups = [] } = mapping;
  const { label, idProperty, weightProperty, prefix } = group;
  const types = listOf(group.relationship);
  // A private entry with the same label and other types speaks of those relationships, and not of the nodes.
  const hides = (other: Group): boolean =>
    other.private &&
    (other.label !== label || listOf(other.relationship).some((type) => types.includes(type)));
  const flags = groups.flatMap((other) => {
    if (hides(other)) return `b:${quote(other.label)}`;
    return other.privateProperty
      ? `CASE WHEN b:${quote(other.label)} THEN b.${quote(other.privateProperty)} END`
      : [];
  });
  const link: Link = {
    types,
    from: personOf(mapping),
    to: { label, idProperty },
    symmetric: false,
    weightProperty,
    columns: { flags: `[${flags.join(", ")}]` },
    endProperties: groups.flatMap(({ privateProperty }) => privateProperty ?? []),
  };
  function factsOf(row: Row, skip: Skip): Fact[] {
    const source = endOf(row, "source", skip);
    const target = source && endOf(row, "target", skip, prefix);
    if (!source || !target) return [];
    const isPrivate = (row.flags as unknown[] | undefined)?.some(isFlagged);
    return [{ source, target, weight: weightOf(row, skip), value: isPrivate ? PRIVATE : undefined }];
  }
  return { query: linkRows(link), link, factsOf };
}

/** In the order of a scan, which reads what hides people before what suggests them. */
export function readingsOf({ mapping }: Neo4jSource, directed: boolean): Record<Relation["name"], Reading[]> {
  const { attributes: properties = [], groups = [], query, weightProperty, timeProperty } = mapping;
  const attributes: Reading = {
    query: attributeRows(mapping, properties),
    properties,
    factsOf: (row, skip) => attributeFacts(properties, row, skip),
  };
  const measures = { symmetric: !directed, weightProperty, timeProperty };
  return {
    blocks: pairReadings(mapping, "block", listOf(mapping.blocks)),
    suspensions: flagReadings(mapping, mapping.suspendedProperty),
    "opt-outs": flagReadings(mapping, mapping.optOutProperty),
    attributes: properties.length > 0 ? [attributes] : [],
    dismissals: pairReadings(mapping, "dismiss", listOf(mapping.dismissals)),
    requests: pairReadings(mapping, "request", listOf(mapping.requests)),
    edges: query
      ? [{ query, factsOf: pairFacts }]
      : pairReadings(mapping, "upsert", listOf(mapping.relationship), measures),
    memberships: groups.map((group) => membershipReading(mapping, group)),
  };
}
