/** Whether the store can be loaded, and is being looked after. */
import { accessSync, constants, existsSync, statfsSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import type { Config } from "../../config/schema.js";
import type { Finding } from "../../connectors/connector.js";
import { policyOf } from "../network/policy.js";
import { storedIncidents } from "../runtime/incidents.js";
import type { Report } from "../runtime/loaded-store.js";
import { describeChange } from "../runtime/shared-settings.js";
import { Damaged } from "../store/envelope.js";
import { entriesAfter, loadSnapshot } from "../store/load.js";
import { decodeSnapshot } from "../store/snapshot.js";
import { NoStore, type Store } from "../store/store.js";
import { inspect } from "./inspect.js";

const LEAST_FREE_BYTES = 256 << 20;

export function checkFolder(folder: string): Finding[] {
  let existing = resolve(folder);
  while (!existsSync(existing)) existing = dirname(existing);
  try {
    if (!statSync(existing).isDirectory()) throw new Error(`${existing} is not a folder`);
    accessSync(existing, constants.W_OK | constants.X_OK);
  } catch (error) {
    const message = `${folder} cannot be written: ${(error as Error).message}`;
    return [{ level: "error", message, fix: "Choose another --data-dir, or change its owner." }];
  }
  const { bavail, bsize } = statfsSync(existing);
  const message = `${folder} can be written, with ${Math.floor((bavail * bsize) / 2 ** 20)} MiB free`;
  if (bavail * bsize >= LEAST_FREE_BYTES) return [{ level: "ok", message }];
  return [{ level: "warning", message, fix: "Free some space: a full disk takes no writes." }];
}

async function damageOfOlder(store: Store): Promise<string[]> {
  const bytes = await store.snapshots.read("older");
  try {
    if (bytes) decodeSnapshot(bytes);
    return [];
  } catch (error) {
    if (!(error instanceof Damaged)) throw error;
    return [`the older snapshot is damaged: ${error.message}`];
  }
}

function* findingsOfSources(processes: readonly string[]): Generator<Finding> {
  for (const { name, state, detail, warnings = [] } of processes.flatMap(
    (text) => (JSON.parse(text) as Report).sources,
  )) {
    const source = `the source "${name}"`;
    if (state === "failed") yield { level: "error", message: `${source} has failed`, fix: detail };
    if (state === "retrying") yield { level: "warning", message: `${source} is retrying`, fix: detail };
    for (const warning of warnings) yield { level: "warning", message: `${source} warns`, fix: warning };
  }
}

/** The check of Redis's own settings reports the other kinds. */
async function findingsOfIncidents(store: Store): Promise<Finding[]> {
  const missing = (await store.control.conditions()).filter(({ kind }) =>
    /^(snapshot|log|replicas)-missing$/.test(kind),
  );
  const past = (await storedIncidents(store)).map(
    ({ id, time, message }): Finding => ({
      level: "warning",
      message: `at ${new Date(time).toISOString()}: ${message}`,
      fix: `Once it is dealt with, dismiss the incident ${id} on the dashboard.`,
    }),
  );
  return [...missing.map(({ level, message }) => ({ level, message })), ...past];
}

async function examine(store: Store, config: Config): Promise<Finding[]> {
  const { network, damage } = await loadSnapshot(store);
  for await (const entry of entriesAfter(store, network.version)) network.apply(entry);
  const { graph, version } = network;
  const findings: Finding[] = [
    { level: "ok", message: `version ${version} loads: ${graph.nodeCount} nodes, ${graph.edgeCount} edges` },
  ];
  const warn = (message: string, fix: string): number => findings.push({ level: "warning", message, fix });
  for (const message of new Set([...damage, ...(await damageOfOlder(store))]))
    warn(
      message,
      "Take a backup with granch export, and check the disk. The planner's next snapshots replace it.",
    );
  const { deadLetters, processes } = await store.control.state();
  if (deadLetters > 0)
    warn(
      `messages that could not be read: ${deadLetters}`,
      "Replay or discard the dead letters, on the dashboard.",
    );
  for (const source of await store.control.paused())
    warn(`the source "${source}" is paused`, `Resume it with POST /v1/sources/${source}/resume.`);
  if (store.kind === "redis" && !processes.some((report) => JSON.parse(report).planner))
    warn("no server is planning, so lists are not refreshed", "Start granch serve.");
  const stored = store.settings && { settings: store.settings, policy: network.policy };
  const change = stored && version > 0 && describeChange(stored, { ...stored, policy: policyOf(config) });
  if (change)
    warn(
      `this configuration differs from the store's rules: ${change}`,
      "A server that starts with it changes them for every process.",
    );
  return [...findings, ...(await findingsOfIncidents(store)), ...findingsOfSources(processes)];
}

export async function checkStore(config: Config): Promise<Finding[]> {
  try {
    return await inspect(config, (store) => examine(store, config));
  } catch (error) {
    if (!(error instanceof NoStore)) throw error;
    return [{ level: "ok", message: "there is none yet; granch serve or granch import creates it" }];
  }
}
