/** What a page of captured changes says about which facts to read again. */
import { randomUUID } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { idProblem, type RenameEvent } from "../../src/network/events.js";
import { idOf, nodePattern, quote } from "./cypher.js";
import type { Database, Row } from "./database.js";
import type { End, Link } from "./facts.js";

interface Endpoint {
  readonly elementId: string;
  readonly labels: readonly string[];
  /** Empty without a key constraint. */
  readonly keys?: Readonly<Record<string, readonly Row[]>>;
}

/** In DIFF mode, an update's states hold only the labels and properties that changed. */
interface NodeState {
  readonly labels?: readonly string[];
  readonly properties?: Row;
}

interface NodeChange extends Partial<Endpoint> {
  readonly eventType: "n";
  readonly operation: "c" | "u" | "d";
  readonly elementId: string;
  readonly state: { readonly before: NodeState | null; readonly after: NodeState | null };
}

export type Change =
  | { readonly eventType: "r"; readonly type: string; readonly start: Endpoint; readonly end: Endpoint }
  | NodeChange;

const hasLabel = (holder: { labels?: readonly string[] } | null, { label }: End): boolean =>
  holder?.labels?.includes(label) ?? false;

/** The changes to nodes that have the label before or after. A change's own labels are those before, in full. */
const nodeChanges = (changes: readonly Change[], end: End): NodeChange[] =>
  changes.filter(
    (change): change is NodeChange =>
      change.eventType === "n" &&
      [change, change.state.before, change.state.after].some((holder) => hasLabel(holder, end)),
  );

const alters = ({ state: { before, after } }: NodeChange, properties: readonly string[]): boolean =>
  properties.some((name) => !isDeepStrictEqual(before?.properties?.[name], after?.properties?.[name]));

const keepsLabel = ({ state }: NodeChange, end: End): boolean =>
  hasLabel(state.before, end) === hasLabel(state.after, end);

/** Whether a node gained the label, lost it, or changed its id or one of `properties`. That touches all its relationships. */
export const touchesAll = (
  changes: readonly Change[],
  end: End,
  properties: readonly string[] = [],
): boolean =>
  nodeChanges(changes, end).some(
    (change) =>
      change.operation === "u" &&
      (!keepsLabel(change, end) || alters(change, [end.idProperty, ...properties])),
  );

/** The people whose id has changed, over any number of pages. */
export class ChangedIds {
  readonly #moves: { node: string; to: string }[] = [];
  readonly #byElement = new Map<string, { to: string }>();

  note(changes: readonly Change[], person: End): void {
    for (const change of nodeChanges(changes, person)) {
      const { before, after } = change.state;
      const [node, to] = [before, after].map((state) => idOf(state?.properties?.[person.idProperty]));
      if (!node || !to || node === to || idProblem(node) || idProblem(to) || !keepsLabel(change, person))
        continue;
      const earlier = this.#byElement.get(change.elementId);
      if (earlier?.to === node) earlier.to = to;
      else this.#byElement.set(change.elementId, this.#moves[this.#moves.push({ node, to }) - 1]);
    }
  }

  /** Whoever takes an id that another gives up waits under a made-up one, so that a swap merges nobody. */
  events(): RenameEvent[] {
    const moves = this.#moves.filter(({ node, to }) => node !== to);
    const givenUp = new Set(moves.map(({ node }) => node));
    const stops = moves.map(({ to }) => (givenUp.has(to) ? randomUUID() : to));
    return [
      ...moves.map(({ node }, i): RenameEvent => ({ op: "rename", node, to: stops[i] })),
      ...moves.map(({ to }, i): RenameEvent => ({ op: "rename", node: stops[i], to })),
    ].filter(({ node, to }) => node !== to);
  }
}

/** Each node's id: from its key, from the node itself, or, as a deleted one cannot be asked, from the changes. */
async function idsOf(
  database: Database,
  end: End,
  nodes: readonly Pick<Endpoint, "elementId" | "keys">[],
  changes: readonly Change[],
): Promise<(string | undefined)[]> {
  if (nodes.length === 0) return [];
  const { label, idProperty } = end;
  const living = await database.read(
    `UNWIND $elements AS element MATCH ${nodePattern("n", end)} WHERE elementId(n) = element
     RETURN element, n.${quote(idProperty)} AS id`,
    { elements: [...new Set(nodes.map(({ elementId }) => elementId))] },
  );
  const ids = new Map(living.map(({ element, id }) => [String(element), idOf(id)]));
  for (const { operation, elementId, state } of nodeChanges(changes, end)) {
    if (operation !== "d") continue;
    const id = idOf(state.before?.properties?.[idProperty]);
    // Neo4j reuses element ids. One that names two nodes here names neither.
    const reused = ids.has(elementId) && ids.get(elementId) !== id;
    ids.set(elementId, reused ? undefined : id);
  }
  return nodes.map(
    ({ elementId, keys }) =>
      idOf(keys?.[label]?.find((key) => idProperty in key)?.[idProperty]) ?? ids.get(elementId),
  );
}

/** The ids at both ends of the link's changed relationships, or undefined if one cannot be told. */
export async function changedPairs(
  database: Database,
  { types, from, to }: Link,
  changes: readonly Change[],
): Promise<[string, string][] | undefined> {
  const links = changes.flatMap((change) =>
    change.eventType === "r" &&
    types.includes(change.type) &&
    hasLabel(change.start, from) &&
    hasLabel(change.end, to)
      ? change
      : [],
  );
  const sources = await idsOf(
    database,
    from,
    links.map(({ start }) => start),
    changes,
  );
  const targets = await idsOf(
    database,
    to,
    links.map(({ end }) => end),
    changes,
  );
  if (sources.includes(undefined) || targets.includes(undefined)) return undefined;
  return sources.map((source, index) => [source, targets[index]] as [string, string]);
}

/** The people who were created or deleted, or whose values of these properties changed. */
export async function changedPeople(
  database: Database,
  person: End,
  properties: readonly string[],
  changes: readonly Change[],
): Promise<string[]> {
  const nodes = nodeChanges(changes, person).filter((change) => alters(change, properties));
  // A creation and a deletion hold the whole node.
  const stated = nodes.map(({ state }) =>
    idOf((state.after ?? state.before)?.properties?.[person.idProperty]),
  );
  const found = await idsOf(database, person, nodes, changes);
  return [...new Set([...stated, ...found])].filter((id) => id !== undefined);
}
