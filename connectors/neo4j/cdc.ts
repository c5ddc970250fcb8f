/**
 * Follows Neo4j Enterprise's change data capture. A change only says which pair to look at: the pair is
 * then read as it stands, so parallel relationships, DIFF mode and the order in a transaction do not matter.
 */
import { InputError } from "../../src/common/errors.js";
import { Cursor } from "../stored-cursor.js";
import { type Change, ChangedIds, changedPairs, changedPeople, touchesAll } from "./cdc-changes.js";
import { attributeRows, elementsById, linkRows, nodesQuery, quote, valuesOf } from "./cypher.js";
import type { Database, Row } from "./database.js";
import {
  differences,
  type End,
  type Fact,
  factsOf,
  type Link,
  type Reading,
  type Relation,
} from "./facts.js";
import { codeOf } from "./failures.js";
import type { Follower, Following } from "./follower.js";

const PAGE = 2000;
/** An idle cursor is stored this often, so that it does not age out of the transaction log. */
const IDLE_STORE_MS = 60_000;

/** Begins a stored position that is good only after a scan. */
const SCAN_FIRST = "scan ";

const CURRENT_QUERY = "CALL db.cdc.current() YIELD id RETURN id";
const CHANGES_QUERY = `CALL db.cdc.query($from, $selectors) YIELD id, event RETURN id, event LIMIT ${PAGE}`;
/** Both mean that the transaction log no longer holds the cursor. */
const CURSOR_LOST = /ChangeDataCapture\.(InvalidIdentifier|ScanFailure)$/;

const changesIn = (rows: readonly Row[]): Change[] => rows.map(({ event }) => event as Change);

const current = async (database: Database): Promise<string> =>
  String((await database.read(CURRENT_QUERY))[0].id);

function readChanges(database: Database, from: string | undefined, selectors: object[]): Promise<Row[]> {
  return database.read(CHANGES_QUERY, { from, selectors }).catch((error) => {
    if (!codeOf(error).endsWith("Security.Forbidden")) throw error;
    throw new InputError(
      "Neo4j does not let this user read changes. For one of the user's roles, run: " +
        "GRANT EXECUTE BOOSTED PROCEDURE db.cdc.query ON DBMS TO role. The role also needs EXECUTE PROCEDURE.",
    );
  });
}

/** Rejects if changes cannot be read. `db.cdc.current` alone would not tell, since it needs fewer rights. */
export async function checkCdc(database: Database, { label }: End): Promise<void> {
  await readChanges(database, await current(database), [{ select: "n", labels: [label] }]);
}

/** A selector's labels match a node that has them before the change or after it. */
function selectorsOf(links: readonly Link[], ends: readonly End[], withCreations: End | undefined): object[] {
  const relationships = links.flatMap(({ types, from, to }) =>
    types.map((type) => ({
      select: "r",
      type,
      start: { labels: [from.label] },
      end: { labels: [to.label] },
    })),
  );
  const labels = [...new Set(ends.map(({ label }) => label))];
  return [
    ...new Map(relationships.map((selector) => [JSON.stringify(selector), selector])).values(),
    ...labels.flatMap((label) =>
      [...(label === withCreations?.label ? ["c"] : []), "u", "d"].map((operation) => ({
        select: "n",
        operation,
        labels: [label],
      })),
    ),
  ];
}

export function followCdc({ database, config, sink, relations, skip }: Following): Follower {
  const { mapping } = config;
  const cursor = new Cursor(sink, "cdc", [config.database, mapping]);
  const readings = relations.flatMap((relation) => relation.readings);
  const links = readings.flatMap(({ link }) => link ?? []);
  const ends: End[] = [mapping, ...links.map(({ to }) => to)];
  const selectors = selectorsOf(
    links,
    ends,
    readings.some(({ properties }) => properties) ? mapping : undefined,
  );
  let position: string | undefined;
  let storedAt = 0;
  let isNewPosition = false;
  /** Whether `position` is good, but lies behind a change that only a scan can follow. */
  let owesScan = false;

  async function elementsOf(end: End, ids: string[]): Promise<Map<string, string[]>> {
    return elementsById(
      await database.read(nodesQuery(end), { values: [...new Set(ids)].flatMap(valuesOf) }),
    );
  }

  async function pairRows(link: Link, pairs: [string, string][]): Promise<Row[]> {
    const sources = await elementsOf(
      link.from,
      pairs.map(([source]) => source),
    );
    const targets = await elementsOf(
      link.to,
      pairs.map(([, target]) => target),
    );
    const elements = pairs.flatMap(([source, target]) =>
      (sources.get(source) ?? []).flatMap((a) => (targets.get(target) ?? []).map((b) => [a, b])),
    );
    return database.read(
      `UNWIND $elements AS pair MATCH (a) WHERE elementId(a) = pair[0] MATCH (b) WHERE elementId(b) = pair[1]
       ${linkRows(link, link.symmetric ? "-" : "->")}`,
      { elements },
    );
  }

  /** A row for each thing that the changes touch, and the rows that Neo4j has for those now. */
  async function touchedRows(
    { link, properties }: Reading,
    changes: Change[],
  ): Promise<[Row[], Row[]] | undefined> {
    if (link) {
      const pairs = await changedPairs(database, link, changes);
      if (!pairs) return undefined;
      return [
        pairs.map(([source, target]) => ({ source, target })),
        pairs.length > 0 ? await pairRows(link, pairs) : [],
      ];
    }
    const ids = properties ? await changedPeople(database, mapping, properties, changes) : [];
    if (!properties || ids.length === 0) return [[], []];
    const query = attributeRows(mapping, properties, `a.${quote(mapping.idProperty)} IN $values`);
    const rows = await database.read(query, { values: ids.flatMap(valuesOf) });
    return [ids.map((source) => ({ source, values: properties.map(() => null) })), rows];
  }

  /** The facts that the changes touch, as they stand now. Undefined if only a scan can tell which they are. */
  async function touchedBy(changes: Change[]): Promise<[Relation, Fact[]][] | undefined> {
    if (
      touchesAll(changes, mapping) ||
      links.some(({ to, endProperties }) => touchesAll(changes, to, endProperties))
    )
      return undefined;
    const touched: [Relation, Fact[]][] = [];
    for (const relation of relations) {
      for (const reading of relation.readings) {
        const rows = await touchedRows(reading, changes);
        if (!rows) return undefined;
        const facts = factsOf(relation, reading, rows[0], () => {});
        for (const fact of facts.values()) fact.weight = 0;
        touched.push([
          relation,
          [...new Map([...facts, ...factsOf(relation, reading, rows[1], skip)]).values()],
        ]);
      }
    }
    return touched;
  }

  /** A scan will stand in for the changes from `first` to the present, except that it cannot see whose id changed. */
  async function skipToScan(first: Row[]): Promise<"lost"> {
    const ids = new ChangedIds();
    for (let rows = first; rows.length > 0; ) {
      ids.note(changesIn(rows), mapping);
      position = String(rows[rows.length - 1].id);
      rows = rows.length < PAGE ? [] : await readChanges(database, position, selectors);
    }
    const events = ids.events();
    if (events.length > 0) await cursor.advance(SCAN_FIRST + position, { events });
    owesScan = true;
    return "lost";
  }

  return {
    async resume() {
      const stored = await cursor.load();
      const isMarked = stored?.startsWith(SCAN_FIRST) === true;
      position = isMarked ? stored?.slice(SCAN_FIRST.length) : stored;
      // No change tells of the edges of a query.
      owesScan = isMarked || Boolean(position && mapping.query);
      return Boolean(position) && !owesScan;
    },
    async restart(scan) {
      if (!owesScan || position === undefined) position = await current(database);
      await scan();
      await cursor.advance(position);
      isNewPosition = !owesScan;
      owesScan = false;
    },
    async step() {
      const present = await current(database);
      let rows: Row[];
      try {
        rows = await readChanges(database, position, selectors);
      } catch (error) {
        if (!CURSOR_LOST.test(codeOf(error))) throw error;
        if (isNewPosition) {
          throw new Error(
            "Neo4j lost the changes made during a scan, so another follows. Raise db.tx_log.rotation.retention_policy.",
          );
        }
        sink.log.warn({}, "Neo4j no longer has the changes since the stored cursor; scanning again");
        return "lost";
      }
      isNewPosition = false;
      if (rows.length === 0) {
        position = present;
        if (Date.now() - storedAt > IDLE_STORE_MS) {
          await cursor.advance(position);
          storedAt = Date.now();
        }
        return "idle";
      }
      const touched = await touchedBy(changesIn(rows));
      if (!touched) return skipToScan(rows);
      await sink.caughtUp();
      position = String(rows[rows.length - 1].id);
      await cursor.advance(position, {
        events: touched.flatMap(([relation, facts]) => differences(relation, facts)),
      });
      return rows.length === PAGE ? "more" : "idle";
    },
  };
}
