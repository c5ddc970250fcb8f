/**
 * Follows Neo4j Enterprise's change data capture. A change only says which pair to look at: the pair is
 * then read as it stands, so parallel relationships, DIFF mode and the order in a transaction do not matter.
 */
import type { Neo4jSource } from "../../config/neo4j.js";
import type { Sink } from "../connector.js";
import { Cursor } from "./cursor.js";
import { edgeRows, elementsById, idOf, peopleQuery, quote, valuesOf } from "./cypher.js";
import type { Database, Row } from "./database.js";
import { differences, type Edge, edgesOf, pairKey, type Skip } from "./edges.js";
import { codeOf } from "./failures.js";
import type { Follower } from "./follower.js";

const PAGE = 2000;
/** An idle cursor is stored this often, so that it does not age out of the transaction log. */
const IDLE_STORE_MS = 60_000;

export const CURRENT_QUERY = "CALL db.cdc.current() YIELD id RETURN id";
const CHANGES_QUERY = `CALL db.cdc.query($from, $selectors) YIELD id, event RETURN id, event LIMIT ${PAGE}`;

interface Endpoint {
  readonly elementId: string;
  readonly labels: readonly string[];
  /** Empty without a key constraint. */
  readonly keys?: Readonly<Record<string, readonly Row[]>>;
}

interface NodeState {
  readonly labels?: readonly string[];
  readonly properties?: Row;
}

type Change =
  | { readonly eventType: "r"; readonly start: Endpoint; readonly end: Endpoint }
  | {
      readonly eventType: "n";
      readonly operation: "c" | "u" | "d";
      readonly elementId: string;
      readonly state: { readonly before: NodeState | null; readonly after: NodeState | null };
    };

export function followCdc(database: Database, config: Neo4jSource, sink: Sink, skip: Skip): Follower {
  const { mapping } = config;
  const { label, idProperty } = mapping;
  const cursor = new Cursor(sink, "cdc", [config.database, mapping]);
  // A selector's labels must hold before and after, so it would hide a node that gains or loses ours.
  const selectors = [
    { select: "r", type: mapping.relationship },
    { select: "n", operation: "u" },
    { select: "n", operation: "d" },
  ];
  let position: string | undefined;
  let storedAt = 0;

  const current = async (): Promise<string> => String((await database.read(CURRENT_QUERY))[0].id);

  /** Whether a node became a person, ceased to be one or changed its id, which moves all its edges. */
  function renames(change: Change): boolean {
    if (change.eventType !== "n" || change.operation !== "u") return false;
    const [before, after] = [change.state.before, change.state.after].map((state) => ({
      person: state?.labels?.includes(label) ?? false,
      id: idOf(state?.properties?.[idProperty]),
      // DIFF mode may leave out the labels that did not change.
      unlabeled: !state?.labels?.length,
    }));
    return before.person !== after.person || (before.id !== after.id && (after.person || after.unlabeled));
  }

  /** Ids by element id: from the node itself, or, as a deleted one cannot be asked, from the changes. */
  async function idsOf(ends: Endpoint[], changes: Change[]): Promise<Map<string, string | undefined>> {
    const living = await database.read(
      `UNWIND $elements AS element MATCH (n:${quote(label)}) WHERE elementId(n) = element
       RETURN element, n.${quote(idProperty)} AS id`,
      { elements: [...new Set(ends.map(({ elementId }) => elementId))] },
    );
    const ids = new Map(living.map(({ element, id }) => [String(element), idOf(id)]));
    for (const change of changes) {
      if (change.eventType !== "n" || change.operation !== "d") continue;
      const id = idOf(change.state.before?.properties?.[idProperty]);
      // Neo4j reuses element ids. One that names two people here names neither.
      const reused = ids.has(change.elementId) && ids.get(change.elementId) !== id;
      ids.set(change.elementId, reused ? undefined : id);
    }
    return ids;
  }

  /** The pairs as they stand now. */
  async function lookUp(pairs: [string, string][]): Promise<Iterable<Edge>> {
    const values = [...new Set(pairs.flat())].flatMap(valuesOf);
    const people = elementsById(await database.read(peopleQuery(mapping), { values }));
    const elements = pairs.flatMap(([source, target]) =>
      (people.get(source) ?? []).flatMap((a) => (people.get(target) ?? []).map((b) => [a, b])),
    );
    const rows = await database.read(
      `UNWIND $elements AS pair MATCH (a) WHERE elementId(a) = pair[0] MATCH (b) WHERE elementId(b) = pair[1]
       ${edgeRows(mapping, "-")}`,
      { elements },
    );
    const gone = pairs.map(([source, target]): [string, Edge] => [
      pairKey(source, target),
      { source, target, weight: 0 },
    ]);
    return new Map([...gone, ...edgesOf(rows, skip)]).values();
  }

  /** The edges that the changes touch, and whether those are all. */
  async function touchedBy(changes: Change[]): Promise<{ edges: Iterable<Edge>; complete: boolean }> {
    const links = changes
      .flatMap((change) => (change.eventType === "r" ? [[change.start, change.end]] : []))
      .filter((ends) => ends.every(({ labels }) => labels.includes(label)));
    const ids = await idsOf(links.flat(), changes);
    const nameOf = ({ elementId, keys }: Endpoint): string | undefined =>
      idOf(keys?.[label]?.find((key) => idProperty in key)?.[idProperty]) ?? ids.get(elementId);
    const pairs = links
      .map((ends) => ends.map(nameOf))
      .filter((pair): pair is [string, string] => !pair.includes(undefined));
    return { edges: await lookUp(pairs), complete: pairs.length === links.length && !changes.some(renames) };
  }

  return {
    async resume() {
      position = await cursor.load();
      return Boolean(position);
    },
    async restart(scan) {
      position = await current();
      await scan();
      await cursor.advance(position);
    },
    async step() {
      const present = await current();
      let rows: Row[];
      try {
        rows = await database.read(CHANGES_QUERY, { from: position, selectors });
      } catch (error) {
        if (!codeOf(error).endsWith("ChangeDataCapture.InvalidIdentifier")) throw error;
        sink.log.warn({}, "Neo4j no longer has the changes since the stored cursor; scanning again");
        return "lost";
      }
      if (rows.length === 0) {
        position = present;
        if (Date.now() - storedAt > IDLE_STORE_MS) {
          await cursor.advance(position);
          storedAt = Date.now();
        }
        return "idle";
      }
      const { edges, complete } = await touchedBy(rows.map(({ event }) => event as Change));
      // The cursor stays behind a change that needs a scan until that scan is done.
      if (!complete) return "lost";
      await sink.caughtUp();
      position = String(rows[rows.length - 1].id);
      await cursor.advance(position, { events: differences(sink, edges) });
      return rows.length === PAGE ? "more" : "idle";
    },
  };
}
