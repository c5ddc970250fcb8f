import type { ManagedTransaction } from "neo4j-driver";
import type { Network } from "../../src/network/network.js";
import type { ListWriter, WrittenList } from "../connector.js";
import { elementsById, MARK, nodesQuery, quote, valuesOf } from "./cypher.js";
import { Database } from "./database.js";
import { explain } from "./failures.js";
import { KnownPeople } from "./known-people.js";
import type { Neo4jSource } from "./settings.js";

const LISTS_PER_TRANSACTION = 250;

/** Writes each list as relationships from its node, or is undefined if the source has no `writeBack`. */
export function neo4jWriter(config: Neo4jSource): ListWriter | undefined {
  const { mapping, writeBack } = config;
  if (!writeBack) return undefined;
  const type = quote(writeBack.relationship);
  const ours = `${type} {${MARK}: true}`;
  const known = writeBack.createNodes ? new KnownPeople(mapping) : undefined;
  let database: Database | undefined;

  /** Whether this source read one of the person's edges, which shows that the person had a node. */
  function wasRead(id: string, network?: Network): boolean {
    if (!network || !mapping.relationship) return false;
    return network.links.of(id).some(({ origin }) => origin === config.name);
  }

  /** Element ids are good for one transaction, which is as long as they are used. */
  async function find(transaction: ManagedTransaction, ids: string[]): Promise<Map<string, string[]>> {
    const { records } = await transaction.run(nodesQuery(mapping), { values: ids.flatMap(valuesOf) });
    return elementsById(records.map((record) => record.toObject()));
  }

  async function replace(
    transaction: ManagedTransaction,
    lists: readonly WrittenList[],
    network?: Network,
  ): Promise<void> {
    const named = ({ node, entries }: WrittenList): string[] => [node, ...entries.map(({ id }) => id)];
    const people = await find(transaction, [...new Set(lists.flatMap(named))]);
    const wanted = new Set(lists.filter(({ entries }) => entries.length > 0).flatMap(named));
    await known?.load(transaction);
    await known?.begin(transaction);
    const missing = [...wanted].filter(
      (id) => known && !people.has(id) && !known.has(id) && !wasRead(id, network),
    );
    await known?.add(transaction, new Set([...people.keys(), ...wanted]));
    if (missing.length > 0) {
      const { records } = await transaction.run(
        `UNWIND $missing AS id CREATE (n:${quote(mapping.label)} {${MARK}: true})
         SET n.${quote(mapping.idProperty)} = id RETURN id, elementId(n) AS element`,
        { missing },
      );
      for (const record of records) people.set(record.get("id"), [record.get("element")]);
    }
    const rows = lists.flatMap(({ node, version, entries }) => {
      const written = entries.flatMap(({ id, lower, upper, score }, index) => {
        const rank = BigInt(index + 1);
        const properties = { rank, lower, upper, score: score ?? null, version: BigInt(version) };
        return (people.get(id) ?? []).map((element) => ({ element, properties }));
      });
      const kept = written.map(({ element }) => element);
      return (people.get(node) ?? []).map((element) => ({ element, kept, written }));
    });
    await transaction.run(
      `UNWIND $rows AS row MATCH (a) WHERE elementId(a) = row.element
       MATCH (a)-[r:${ours}]->(b) WHERE NOT elementId(b) IN row.kept DELETE r`,
      { rows: rows.map(({ element, kept }) => ({ element, kept })) },
    );
    await transaction.run(
      `UNWIND $rows AS row MATCH (a) WHERE elementId(a) = row.element
       UNWIND row.written AS entry MATCH (b) WHERE elementId(b) = entry.element
       MERGE (a)-[r:${ours}]->(b) SET r += entry.properties`,
      { rows: rows.map(({ element, written }) => ({ element, written })) },
    );
  }

  /** The node is deleted too, if the write-back created it and the application has added nothing to it. */
  async function erase(transaction: ManagedTransaction, ids: string[]): Promise<void> {
    const elements = [...(await find(transaction, ids)).values()].flat();
    const each = "UNWIND $elements AS element MATCH (n) WHERE elementId(n) = element";
    await transaction.run(`${each} MATCH (n)-[r:${ours}]-() DELETE r`, { elements });
    await transaction.run(`${each} AND n.${MARK} = true AND size(keys(n)) = 2 AND NOT (n)--() DELETE n`, {
      elements,
    });
    await known?.forget(transaction, ids);
  }

  return {
    name: config.name,
    list: writeBack.list,
    async write(lists, network) {
      const latest = [...new Map(lists.map((list) => [list.node, list])).values()];
      const living = latest.filter((list) => !list.erased);
      const erased = latest.filter((list) => list.erased).map(({ node }) => node);
      try {
        database ??= new Database(config);
        for (let at = 0; at < living.length; at += LISTS_PER_TRANSACTION) {
          await database.write((tx) => replace(tx, living.slice(at, at + LISTS_PER_TRANSACTION), network));
        }
        // Last, since a list above may still name an erased person.
        if (erased.length > 0) await database.write((tx) => erase(tx, erased));
      } catch (error) {
        throw explain(error, config);
      }
    },
    async close() {
      const open = database;
      database = undefined;
      await open?.close();
    },
  };
}
