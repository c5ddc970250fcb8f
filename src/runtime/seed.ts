/** Loads a graph file into the store, once. */

import { EXPORT_CURSOR } from "../../connectors/connector.js";
import { API_ORIGIN, type LoggedEvent } from "../network/events.js";
import type { Network } from "../network/network.js";
import { loadNetwork } from "../store/load.js";
import { setCursor } from "../store/set-cursor.js";
import { encodeSnapshot } from "../store/snapshot.js";
import type { Store } from "../store/store.js";
import { type AsOf, exportOf, exportRemovals } from "./export-removals.js";

const ORIGIN = "file";
/** The cursor that holds the digest of the file that replaced the graph, until another is merged in. */
const REPLACED = "replaced";
const EVENTS_PER_ENTRY = 5000;

export interface Seed {
  /** Identifies the content. A store that has loaded it before is left as it is, later deletes included. */
  readonly digest: string;
  /** Whether what the file lacks is removed from a store that has a graph. */
  readonly replace?: boolean;
  /** With `replace`: the file also replaces what sources wrote, and they read on from its time. */
  readonly asOf?: AsOf;
  /** Loads the file even if the store has loaded this content before. */
  readonly force?: boolean;
  read(): Promise<Network>;
  /** Called once the seed need not keep a graph for `read`, so that the process never holds two. */
  release?(): void;
  /** Takes a sentence on what the file did, or did not do, to a store that had a graph. */
  report?(level: "info" | "warn", message: string): void;
}

/** What the file has and the store lacks. It takes nothing away, except the people that it erases. */
function additions(file: Network, stored: Network): LoggedEvent[] {
  const { graph } = file;
  const { ids } = graph;
  const events: LoggedEvent[] = [...file.renames.missingIn(stored.renames)];
  for (const [u, node] of ids.entries()) {
    const isAlone = graph.isPerson(u) && graph.friends(u).length === Number(graph.directed);
    if (isAlone && stored.graph.indexOf(node) < 0) events.push({ op: "add-node", node });
  }
  for (const { source, target, weight, time } of file.links.all()) {
    const link = stored.links.get(source, target);
    const isStored = link?.weight === weight && (time === 0 || time === link.time);
    if (!isStored) events.push({ op: "upsert", source, target, weight, ...(time > 0 && { time }) });
  }
  for (const facts of [file.groups, file.attributes, file.rules])
    for (const event of facts.events()) events.push(event);
  for (const [u, node] of stored.graph.ids.entries()) {
    if (stored.graph.isPerson(u) && file.isErased(node)) events.push({ op: "erase", node });
  }
  return events.filter((event) => !stored.ignores(event, ORIGIN));
}

/**
 * What the store has and the file lacks. Rules, attributes and erasures stay, and so do the edges of
 * running sources, which would not send them again. Memberships go only if the file has some.
 */
function removals(file: Network, stored: Network): LoggedEvent[] {
  const events: LoggedEvent[] = [];
  for (const { source, target, origin } of stored.links.all()) {
    const isOurs = origin === ORIGIN || origin === API_ORIGIN;
    if (isOurs && !file.links.get(source, target)) events.push({ op: "delete", source, target });
  }
  for (const { node, group } of file.groups.size > 0 ? stored.groups.events() : []) {
    if (!file.groups.of(node).has(group)) events.push({ op: "leave", node, group });
  }
  return events;
}

/** The people whom the file lacks. Each goes only if no edge or membership of theirs is left. */
const departures = (file: Network, { graph }: Network): LoggedEvent[] =>
  graph.ids.flatMap((node, u) =>
    graph.isPerson(u) && file.graph.indexOf(node) < 0 ? { op: "drop-node", node } : [],
  );

/**
 * A function to call each time the store is opened. It returns true if the store was empty and now starts from
 * the file, in which case the store must be opened again.
 */
export function seedLoader(seed: Seed): (store: Store) => Promise<boolean> {
  // Only the start forces or reports. A forced load after an outage would undo the writes since the start.
  let isStart = true;
  return async (store) => {
    const wasEmpty = await loadSeed(store, seed, isStart);
    isStart = false;
    return wasEmpty;
  };
}

async function loadSeed(store: Store, seed: Seed, isStart: boolean): Promise<boolean> {
  const { digest, replace = false, asOf } = seed;
  const replacement = asOf ? `${digest} ${asOf.time} ${asOf.covers}` : digest;
  const cursors = (await store.log.cursors()).get(ORIGIN) ?? {};
  const isLoaded = replace ? cursors[REPLACED] === replacement : cursors[digest];
  const file = isLoaded && !(isStart && seed.force) ? undefined : await seed.read();
  seed.release?.();
  if (!file) {
    const fact = "the store has loaded this file before, so it was skipped and the changes since then stay.";
    if (isStart) seed.report?.(replace ? "warn" : "info", `${fact} Pass --force to load it again.`);
    return false;
  }
  const loaded = { [digest]: "loaded", ...(replace && { [REPLACED]: replacement }) };
  const exported = asOf && JSON.stringify(exportOf(file, asOf));
  if ((await store.log.read(0, 0)).head === 0) {
    file.version = 1;
    file.links.origins.fill(ORIGIN);
    const checkpoint = {
      version: 1,
      cursors: new Map<string, Record<string, string>>([[ORIGIN, loaded]]),
      deadLetters: [],
      paused: [],
    };
    for (const source of asOf?.sources ?? [])
      checkpoint.cursors.set(source, { [EXPORT_CURSOR]: exported as string });
    await store.snapshots.install(encodeSnapshot(file), checkpoint);
    // If another server won the race, opening again finds its digest, or a store to add to.
    return true;
  }

  const network = await loadNetwork(store);
  const added = additions(file, network);
  network.checkRoomFor(added);
  const repair = asOf && exportRemovals(file, network, asOf);
  const events = replace
    ? (repair?.events ?? removals(file, network)).concat(departures(file, network), added)
    : added;
  for (let first = 0; first < events.length; first += EVENTS_PER_ENTRY) {
    await store.log.append(ORIGIN, { events: events.slice(first, first + EVENTS_PER_ENTRY) });
  }
  for (const source of asOf?.sources ?? [])
    await setCursor(store.log, source, EXPORT_CURSOR, exported as string);
  const moves = Object.entries({ [REPLACED]: "", ...loaded }).map(([key, to]) => ({
    key,
    from: cursors[key],
    to,
  }));
  await store.log.append(ORIGIN, { events: [], cursors: moves });

  const count = (op: string): number => events.reduce((sum, event) => sum + Number(event.op === op), 0);
  const had = `the store had a graph of ${network.graph.edgeCount} edges`;
  if (replace) {
    seed.report?.(
      "warn",
      `${had}, which the file has replaced: ${count("upsert")} edges were added or changed, and ${count("delete")} removed.`,
    );
    if (repair && repair.kept.length > 0) {
      const kinds = repair.kept.join(",");
      seed.report?.(
        "warn",
        `the file holds no ${repair.kept.join(" or ")}, so the store's own stay. If there really are none, pass --covers ${kinds}.`,
      );
    }
  } else if (network.graph.nodeCount > 0) {
    seed.report?.(
      "warn",
      `${had}, and the file was merged into it: ${count("upsert")} edges were added or changed, and none removed. ` +
        "Pass --replace to remove what the file lacks.",
    );
  }
  return false;
}
