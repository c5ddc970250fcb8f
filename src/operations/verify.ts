/** Audits stored lists against exact values, on the graph of each version that they are claimed for. */

import { InputError } from "../common/errors.js";
import { shuffle } from "../common/random.js";
import { idsOf, type LogEntry } from "../network/events.js";
import type { Network } from "../network/network.js";
import { keptByNewPlanner } from "../planner/recover.js";
import { UnplannedChanges } from "../planner/unplanned-changes.js";
import { auditor } from "../proximity/audit.js";
import { type ListRecord, parseListRecord } from "../store/list-record.js";
import { entriesAfter, loadSnapshot } from "../store/load.js";
import type { ListSettings, Store } from "../store/store.js";

const NODES_PER_READ = 1000;
const CREATING_OPS: ReadonlySet<string> = new Set(["upsert", "add-node", "join", "row"]);

export interface Verdict {
  readonly version: number;
  /** Lists that were compared with exact values. */
  readonly audited: number;
  /** Nodes whose list is yet to be computed, or is stale and older than the log. */
  readonly waiting: number;
  readonly broken: readonly { readonly node: string; readonly problem: string }[];
}

interface Claim {
  readonly node: string;
  readonly record: ListRecord;
  /** The later version that the planner vouches for, if the store shows it. */
  readonly through: number;
}

function readRecord(text: string): ListRecord | undefined {
  try {
    const record = parseListRecord(text);
    return Number.isInteger(record.version) && record.neighbors.every(Array.isArray) ? record : undefined;
  } catch {
    return undefined;
  }
}

async function readLog(store: Store, after: number): Promise<LogEntry[]> {
  const entries: LogEntry[] = [];
  for await (const entry of entriesAfter(store, after)) entries.push(entry);
  return entries;
}

function sampleOf({ graph }: Network, entries: readonly LogEntry[], size: number): string[] {
  const ids = new Set(graph.ids.filter((_, u) => graph.isPerson(u)));
  for (const { events } of entries) {
    for (const event of events) {
      if (event.op === "erase") ids.delete(event.node);
      if (CREATING_OPS.has(event.op)) for (const id of idsOf(event)) ids.add(id);
      if (event.op === "rename" && ids.delete(event.node)) ids.add(event.to);
    }
  }
  return shuffle([...ids], Math.random).slice(0, size);
}

/** `choice` is the nodes, or how many to draw. */
export async function verify(store: Store, choice: number | readonly string[]): Promise<Verdict> {
  const { network, account } = await loadSnapshot(store);
  const origin = { account, version: network.version };
  const early = await readLog(store, network.version);
  const nodes = typeof choice === "number" ? sampleOf(network, early, choice) : [...new Set(choice)];
  const broken: { node: string; problem: string }[] = [];
  const claims: Claim[] = [];
  for (let first = 0; first < nodes.length; first += NODES_PER_READ) {
    const some = nodes.slice(first, first + NODES_PER_READ);
    const { planned, records, dirty } = await store.lists.read(some);
    records.forEach((text, i) => {
      if (text === undefined) return;
      const record = readRecord(text);
      if (record) claims.push({ node: some[i], record, through: dirty[i] ? -1 : planned });
      else broken.push({ node: some[i], problem: "its record cannot be read" });
    });
  }
  const entries = early.concat(await readLog(store, origin.version + early.length));
  const version = origin.version + entries.length;

  const settings = store.settings as ListSettings;
  const audited = new Set(broken.map(({ node }) => node));
  // The settings of the lists from before this version are no longer known.
  const configuredAt =
    entries.findLast(({ events }) => events.some(({ op }) => op === "configure"))?.version ?? 0;
  function audit(due: readonly Claim[] = []): void {
    if (due.length === 0 || network.version < configuredAt) return;
    const problemsOf = auditor(network, { ...settings, includeFriends: false });
    for (const { node, record } of due) {
      audited.add(node);
      const neighbors = record.neighbors.map(([id, lower, upper]) => ({ id, lower, upper }));
      for (const problem of problemsOf({ node, certified: record.certified, neighbors }))
        broken.push({ node, problem: `at version ${network.version}, ${problem}` });
    }
  }
  const dueAt = new Map<number, Claim[]>();
  for (const claim of claims) {
    const own = claim.record.version;
    for (const at of new Set([own, Math.max(own, claim.through)]))
      dueAt.set(at, [...(dueAt.get(at) ?? []), claim]);
    if (own <= version) continue;
    audited.add(claim.node);
    broken.push({ node: claim.node, problem: `it has version ${own}, and the log ends at ${version}` });
  }
  const history = store.kind === "embedded" && claims.length > 0 ? new UnplannedChanges(network) : undefined;
  audit(dueAt.get(network.version));
  for (const entry of entries) {
    network.apply(entry);
    audit(dueAt.get(network.version));
  }
  if (history) {
    // An embedded store's marks are in the server's memory, so we derive them as a new planner would.
    const holds = keptByNewPlanner(network, origin, history, settings);
    audit(claims.filter((claim) => claim.record.version < version && holds(claim.node, claim.record)));
  }

  const absent = nodes.filter((node) => !audited.has(node) && network.graph.indexOf(node) < 0);
  if (absent.length > 0 && typeof choice !== "number")
    throw new InputError(`there is no node ${JSON.stringify(absent[0])}. Check --node.`);
  return { version, audited: audited.size, waiting: nodes.length - audited.size - absent.length, broken };
}
