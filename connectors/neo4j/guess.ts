/** Guesses a mapping from a database's labels, relationship types and properties. It only reads. */
import { InputError } from "../../src/common/errors.js";
import {
  ACCEPTED,
  CREATED,
  comment,
  DELETED,
  GROUP,
  guessMeaning,
  guessOperation,
  type Meaning,
  opsLines,
  PENDING,
  PERSON,
  STATUS,
  scalar,
  words,
} from "../guessing.js";
import type { Proposal } from "../source-kind.js";
import { MARK, quote, textOf } from "./cypher.js";
import type { Database } from "./database.js";

const SAMPLED_ENDS = 10_000;
const SAMPLED_VALUES = 1_000_000;
const MOST_VALUES = 30;

/** Relationship types are verbs, where tables have nouns. */
const VERBS: [RegExp, Meaning][] = [
  [/(^|_)(requested|asked|sent_request(_to)?|requested_(friend(ship)?|follow|connection))$/, "request"],
  [/^(knows|(is_)?friends?_(of|with)|(is_)?connected(_to|_with)?)$/, "friendship"],
  [/^(has_)?(dismissed|dismisses)$/, "dismissal"],
  [/^(is_)?blocked_by$/, "block"],
];
const MEMBER = /^((is_)?member(_of)?|belongs_to|joined|in_\w+|attend(s|ed))$/;
const ID = /^(\w+_)?(id|uid|uuid)$/;
const SUSPENDED = /^(is_)?(suspended|banned|deactivated|disabled)(_at|_on)?$/;
const OPTED_OUT = /^(is_)?(hidden|unlisted|opt(ed)?_?out|hide_from_suggestions)(_at|_on)?$/;
const SECRET = /^(is_)?(secret|private)$/;
const UPDATED = /^(updated|modified|changed)(_at|_on)?$/;

/** Relationships of one type between two labels. */
interface Joining {
  readonly type: string;
  readonly from: string;
  readonly to: string;
  readonly count: number;
}

function meaningOf({ type }: Joining): Meaning | undefined {
  const meaning = VERBS.find(([pattern]) => pattern.test(words(type)))?.[1] ?? guessMeaning(type);
  // A mapping cannot turn a relationship around. That matters for all but a block, which hides both people.
  return meaning !== "block" && /_by$/.test(words(type)) ? undefined : meaning;
}

/** The most frequent first. Of the labels of one node, a name for people goes first. */
async function joiningsOf(database: Database): Promise<Joining[]> {
  const all: Joining[] = [];
  for (const { relationshipType } of await database.read("CALL db.relationshipTypes()")) {
    const type = String(relationshipType);
    const rows = await database.read(
      `MATCH (a)-[r:${quote(type)}]->(b) WITH a, r, b LIMIT ${SAMPLED_ENDS} WHERE r.${MARK} IS NULL
       UNWIND labels(a) AS from UNWIND labels(b) AS to RETURN from, to, count(*) AS count ORDER BY from, to`,
    );
    all.push(
      ...rows.map(({ from, to, count }) => ({
        type,
        from: String(from),
        to: String(to),
        count: Number(count),
      })),
    );
  }
  const isPerson = ({ from }: Joining): number => Number(PERSON.test(words(from)));
  return all.sort((a, b) => b.count - a.count || isPerson(b) - isPerson(a));
}

/** Finds properties by their names. A `pattern` matches what may have them as `x`. */
class Properties {
  constructor(
    private readonly database: Database,
    private readonly keys: readonly string[],
  ) {}

  /** The first that is in use and matches one of `names`, which are tried in order. */
  async find(pattern: string, ...names: RegExp[]): Promise<string | undefined> {
    for (const key of names.flatMap((name) => this.keys.filter((one) => name.test(words(one))))) {
      const query = `MATCH ${pattern} WITH x LIMIT ${SAMPLED_VALUES} WHERE x.${quote(key)} IS NOT NULL RETURN 1 LIMIT 1`;
      if ((await this.database.read(query)).length > 0) return key;
    }
    return undefined;
  }

  /** A unique property with the name of an id, or else any with such a name, or else any unique one. */
  async idOf(label: string): Promise<string | undefined> {
    const rows = await this.database.read(
      "SHOW CONSTRAINTS YIELD type, labelsOrTypes, properties WHERE type =~ 'UNIQUENESS|NODE_(KEY|PROPERTY_UNIQUENESS)' AND labelsOrTypes = [$label] AND size(properties) = 1 RETURN properties[0] AS key",
      { label },
    );
    const unique = rows.map(({ key }) => String(key));
    const own = new RegExp(`^((${words(label).replace(/\W/g, "")})_?)?(id|uid|uuid)$`);
    return (
      unique.find((key) => ID.test(words(key))) ??
      (await this.find(`(x:${quote(label)})`, /^id$/, own)) ??
      unique[0]
    );
  }

  async valuesOf(pattern: string, key: string): Promise<string[]> {
    const rows = await this.database.read(
      `MATCH ${pattern} WITH x LIMIT ${SAMPLED_VALUES} RETURN DISTINCT x.${quote(key)} AS value LIMIT ${MOST_VALUES}`,
    );
    return [...new Set(rows.map(({ value }) => textOf(value) ?? "null"))].sort();
  }
}

const guessed = (key: string, value: string | readonly string[] | undefined): string[] => {
  const all = [value ?? []].flat().map(scalar);
  return all.length === 0 ? [] : [`${key}: ${all.length > 1 ? `[${all.join(", ")}]` : all[0]} # guess`];
};

const indented = (lines: readonly string[]): string[] => lines.map((line) => `  ${line}`);

async function statusLines(properties: Properties, edges: string, doubts: string[]): Promise<string[]> {
  const status = await properties.find(edges, STATUS, ACCEPTED, PENDING);
  if (status === undefined) return [];
  const values = await properties.valuesOf(edges, status);
  const isFlag = !STATUS.test(words(status));
  if (isFlag && values.some((value) => !/^(true|false|null)$/.test(value))) {
    doubts.push(`whether ${status} tells friendships from requests. If so, choose them with mapping.query`);
    return [];
  }
  const unknown = values.filter((value) => guessOperation("friendship", status, value) === undefined);
  if (unknown.length > 0) {
    doubts.push(
      `what ${status} means when it is ${unknown.join(" or ")}. Such relationships count for nothing until you map them under ops, to upsert, request, dismiss or block`,
    );
  }
  return [...guessed("statusProperty", status), "ops:", ...indented(opsLines("friendship", status, values))];
}

async function groupLines(properties: Properties, memberships: readonly Joining[]): Promise<string[]> {
  const lines: string[] = [];
  for (const label of new Set(memberships.map(({ to }) => to))) {
    const types = memberships.flatMap(({ type, to }) => (to === label ? type : []));
    const secret = await properties.find(`(x:${quote(label)})`, SECRET);
    const entry = [
      ...guessed("relationship", types),
      ...guessed(
        "idProperty",
        (await properties.idOf(label)) ?? (await properties.find(`(x:${quote(label)})`, /^(slug|name)$/)),
      ),
      `prefix: ${scalar(`${label.slice(0, 60)}:`)}`,
      "private: true # guess: no reason names one of these groups",
      ...(secret
        ? [comment(`To name the others, put this in its place: privateProperty: ${scalar(secret)}`)]
        : []),
    ];
    lines.push(`- label: ${scalar(label)} # guess`, ...indented(entry));
  }
  return lines.length > 0 ? ["groups:", ...indented(lines)] : [];
}

/** The lines of `mapping` and `follow`, and the notes on them. */
export async function guessModel(
  database: Database,
): Promise<Pick<Proposal, "source" | "notes" | "directed">> {
  const joinings = await joiningsOf(database);
  const pairs = joinings.filter(({ from, to }) => from === to);
  const main =
    pairs.find((one) => meaningOf(one) === "friendship") ?? pairs.find((one) => meaningOf(one) === "follow");
  if (main === undefined) {
    const types = [...new Set(pairs.map(({ type }) => type))].join(", ");
    throw new InputError(
      `could not tell which relationships are friendships or follows. ${types ? `These join two nodes of one label: ${types}.` : "None joins two nodes of one label."} docs/neo4j.md shows how to write the configuration yourself.`,
    );
  }
  const label = main.from;
  const typesOf = (meaning: Meaning | undefined): string[] =>
    pairs.flatMap((one) => (one.from === label && meaningOf(one) === meaning ? one.type : [])).sort();
  const directed = meaningOf(main) === "follow";
  const roles = {
    relationship: typesOf(meaningOf(main)),
    requests: typesOf("request"),
    blocks: typesOf("block"),
    dismissals: typesOf("dismissal"),
  };
  const memberships = joinings.filter(
    ({ type, from, to }) => from === label && GROUP.test(words(to)) && MEMBER.test(words(type)),
  );
  const keys = (await database.read("CALL db.propertyKeys()")).map(({ propertyKey }) => String(propertyKey));
  const properties = new Properties(database, keys.sort());
  const people = `(x:${quote(label)})`;
  const edges = `(:${quote(label)})-[x:${roles.relationship.map(quote).join("|")}]->()`;

  const doubts: string[] = [];
  const id = await properties.idOf(label);
  if (id === undefined) doubts.push(`which property of ${label} is the id. Set idProperty`);
  const ended = await properties.find(edges, DELETED);
  if (ended) doubts.push(`whether ${ended} ends a relationship. If so, leave those out with mapping.query`);
  const mapping = [
    ...guessed("label", label),
    ...guessed("idProperty", id),
    ...Object.entries(roles).flatMap(([role, types]) => guessed(role, types)),
    ...(await statusLines(properties, edges, doubts)),
    ...guessed("timeProperty", await properties.find(edges, CREATED)),
    ...guessed("suspendedProperty", await properties.find(people, DELETED, SUSPENDED)),
    ...guessed("optOutProperty", await properties.find(people, OPTED_OUT)),
    ...(await groupLines(properties, memberships)),
  ];
  const others = [...typesOf(undefined), ...(directed ? [] : typesOf("follow"))];
  const stamp = await properties.find(edges, UPDATED, CREATED);
  const remarks = [
    ...doubts.map((doubt) => `Could not tell ${doubt}.`),
    ...(others.length > 0 ? [`Left out, though they join two people: ${others.join(", ")}.`] : []),
    ...(stamp ? [] : ["Found no timestamp to poll, so changes arrive with the scans, every five minutes."]),
  ];
  return {
    directed,
    source: [
      "mapping:",
      ...indented([...mapping, ...remarks.map(comment)]),
      ...(stamp ? ["follow:", ...indented(guessed("timestampProperty", stamp))] : []),
    ],
    notes: [
      ...Object.entries(roles).flatMap(([role, types]) =>
        types.map(
          (type) =>
            `(:${label})-[:${type}]->(:${label}): ${role === "relationship" ? meaningOf(main) : role}`,
        ),
      ),
      ...memberships.map(({ type, to }) => `(:${label})-[:${type}]->(:${to}): membership`),
      ...remarks,
    ],
  };
}
