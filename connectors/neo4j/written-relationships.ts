/** Reads the relationships that the write-back made, and tells what has to change. It changes nothing. */
import { idProblem } from "../../src/network/events.js";
import type { WrittenList } from "../connector.js";
import { elementsById, idOf, MARK, nodesQuery, quote, valuesOf } from "./cypher.js";
import type { Database, Row } from "./database.js";
import type { End } from "./facts.js";
import type { Neo4jSource } from "./settings.js";

/** One relationship to create (without `relationship`), to update, or to delete (without `properties`). */
export interface Change {
  /** Whose list or erasure it belongs to. */
  readonly owner: string;
  /** Element ids. They are good only for a moment, so each write finds them anew. */
  readonly ends: readonly [from: string, to: string];
  readonly relationship?: string;
  readonly properties?: Row;
}

/** They move with nearly every change nearby, while the order seldom does. */
const BOUNDS = ["lower", "upper", "score"];
const COLUMNS = "elementId(r) AS relationship, [elementId(startNode(r)), elementId(endNode(r))] AS ends";

export const namedBy = ({ node, entries }: WrittenList): string[] => [node, ...entries.map(({ id }) => id)];

const removal = (owner: string, { relationship, ends }: Row): Change =>
  ({ owner, relationship, ends }) as Change;

export class WrittenRelationships {
  readonly #type: string;
  readonly #label: string;
  /** Nodes that have a list, but no label or no usable id, by the name that `owners` has given them. */
  #strays = new Map<string, string>();

  constructor(
    private readonly database: Database,
    private readonly person: End,
    private readonly settings: NonNullable<Neo4jSource["writeBack"]>,
  ) {
    this.#type = quote(settings.relationship);
    this.#label = quote(person.label);
  }

  /** Element ids by id. */
  async find(ids: readonly string[]): Promise<Map<string, string[]>> {
    const values = [...new Set(ids)].flatMap(valuesOf);
    return elementsById(await this.database.readLatest(nodesQuery(this.person), { values }));
  }

  /** What has to change so that Neo4j holds these lists. */
  async changesFor(lists: readonly WrittenList[]): Promise<Change[]> {
    const people = await this.find(lists.flatMap(namedBy));
    const elementsOf = (id: string): string[] => people.get(id) ?? [this.#strays.get(id) ?? []].flat();
    const rows = await this.database.readLatest(
      `UNWIND $elements AS element MATCH (a) WHERE elementId(a) = element
       MATCH (a)-[r:${this.#type} {${MARK}: true}]->()
       RETURN element, collect({relationship: elementId(r), to: elementId(endNode(r)), held: properties(r)}) AS all`,
      { elements: lists.flatMap(({ node }) => elementsOf(node)) },
    );
    const held = new Map(rows.map(({ element, all }) => [element, all as Row[]]));
    return lists.flatMap((list) =>
      elementsOf(list.node).flatMap((from) => this.#changesAt(from, list, held.get(from) ?? [], people)),
    );
  }

  /** The relationships from and to erased people. Whoever has lost the label cannot be found by id, so all of those go. */
  async removalsFor(ids: readonly string[]): Promise<Change[]> {
    const people = await this.find(ids);
    const nodes = [...people].flatMap(([id, elements]) => elements.map((element) => ({ id, element })));
    const rows = await this.database.readLatest(
      `UNWIND $nodes AS node MATCH (n) WHERE elementId(n) = node.element
       MATCH (n)-[r:${this.#type} {${MARK}: true}]-() RETURN node.id AS id, ${COLUMNS}`,
      { nodes },
    );
    const removals = rows.map((row) => removal(String(row.id), row));
    const unfound = ids.find((id) => !people.has(id));
    if (unfound === undefined || !(await this.#mayHaveStrays())) return removals;
    const strays = await this.database.readLatest(
      `${this.#everyOwn()} AND NOT (a:${this.#label} AND b:${this.#label}) RETURN ${COLUMNS}`,
      { label: this.person.label },
    );
    return [...removals, ...strays.map((row) => removal(unfound, row))];
  }

  /** Everyone who has a list. A node that is no longer a person goes by its element id. */
  async owners(): Promise<string[]> {
    const owners: string[] = [];
    const strays = new Map<string, string>();
    const rows = await this.database.readLatest(
      `${this.#everyOwn()} WITH DISTINCT a
       RETURN CASE WHEN a:${this.#label} THEN a.${quote(this.person.idProperty)} END AS id, elementId(a) AS element`,
      { label: this.person.label },
    );
    for (const row of rows) {
      const id = idOf(row.id);
      const name = id !== undefined && !idProblem(id) ? id : `the node with the element id ${row.element}`;
      if (name !== id) strays.set(name, String(row.element));
      owners.push(name);
    }
    this.#strays = strays;
    return owners;
  }

  /** Another graph's lists may have the same type. Relationships from before the `label` property go by their ends. */
  #everyOwn(): string {
    return `MATCH (a)-[r:${this.#type} {${MARK}: true}]->(b)
      WHERE coalesce(r.label = $label, a:${this.#label} OR b:${this.#label})`;
  }

  /** Neo4j keeps these counts, so asking costs nothing. */
  async #mayHaveStrays(): Promise<boolean> {
    const count = (from: string, to: string, name: string): string =>
      `CALL { MATCH (${from})-[r:${this.#type}]->(${to}) RETURN count(r) AS ${name} }`;
    const label = `:${this.#label}`;
    const [{ differ }] = await this.database.readLatest(
      `${count("", "", "total")} ${count(label, "", "outgoing")} ${count("", label, "incoming")}
       RETURN outgoing < total OR incoming < total AS differ`,
    );
    return differ === true;
  }

  #changesAt(from: string, list: WrittenList, rows: readonly Row[], people: Map<string, string[]>): Change[] {
    const { node: owner, version, entries } = list;
    const surplus = new Set(rows);
    const byEnd = new Map(rows.map((row) => [row.to, row]));
    const changes: Change[] = [];
    entries.forEach(({ id, lower, upper, score = null, mutualCount }, index) => {
      const counted = mutualCount === undefined ? null : BigInt(mutualCount);
      const wanted = {
        rank: BigInt(index + 1),
        mutualCount: counted,
        label: this.person.label,
        lower,
        upper,
        score,
      };
      for (const to of people.get(id) ?? []) {
        const old = byEnd.get(to);
        const held = (old?.held ?? {}) as Row;
        const changed = Object.entries(wanted).filter(([name, value]) => (held[name] ?? null) !== value);
        if (old) surplus.delete(old);
        if (changed.every(([name]) => this.settings.skipBoundsOnly && BOUNDS.includes(name))) continue;
        const properties = { ...Object.fromEntries(changed), version: BigInt(version) };
        changes.push({ owner, ends: [from, to], relationship: old?.relationship as string, properties });
      }
    });
    return [...changes, ...Array.from(surplus, (row) => removal(owner, { ...row, ends: [from, row.to] }))];
  }
}
