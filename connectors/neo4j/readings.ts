/** The queries of a mapping, and how their rows become facts. */

import { InputError } from "../../src/common/errors.js";
import { edgeSeconds } from "../../src/common/time.js";
import { attributeValueProblem } from "../../src/network/attributes.js";
import { idProblem, weightProblem } from "../../src/network/events.js";
import { attributeRows, idOf, linkRows, textOf } from "./cypher.js";
import type { Row } from "./database.js";
import type { Fact, Link, Reading, Relation, Skip } from "./facts.js";
import type { Neo4jSource } from "./settings.js";
import { momentIn } from "./times.js";

export const PRIVATE = "private";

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

/** In the order of a scan, which reads what hides people before what suggests them. */
export function readingsOf({ mapping }: Neo4jSource, directed: boolean): Record<Relation["name"], Reading[]> {
  const person = { label: mapping.label, idProperty: mapping.idProperty };
  const reading = (link: Link, factsOf = pairFacts): Reading => ({ query: linkRows(link), link, factsOf });
  const amongPeople = (type: string | undefined, more: Partial<Link> = {}): Reading[] =>
    type === undefined ? [] : [reading({ type, from: person, to: person, symmetric: false, ...more })];
  const { attributes: properties = [], groups = [], query, weightProperty, timeProperty } = mapping;
  const attributes: Reading = {
    query: attributeRows(person, properties),
    properties,
    factsOf: (row, skip) => attributeFacts(properties, row, skip),
  };
  return {
    blocks: amongPeople(mapping.blocks),
    attributes: properties.length > 0 ? [attributes] : [],
    requests: amongPeople(mapping.requests),
    edges: query
      ? [{ query, factsOf: pairFacts }]
      : amongPeople(mapping.relationship, { symmetric: !directed, weightProperty, timeProperty }),
    memberships: groups.map(({ relationship: type, label, idProperty, weightProperty, ...group }) =>
      reading(
        { type, from: person, to: { label, idProperty }, symmetric: false, weightProperty },
        (row, skip) => {
          const source = endOf(row, "source", skip);
          const target = source && endOf(row, "target", skip, group.prefix);
          if (!source || !target) return [];
          return [
            { source, target, weight: weightOf(row, skip), value: group.private ? PRIVATE : undefined },
          ];
        },
      ),
    ),
  };
}
