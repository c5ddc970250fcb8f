/** The settings and the policy belong to all processes on a store. The server that started last sets them. */
import { createHash } from "node:crypto";
import { InputError } from "../common/errors.js";
import type { LoggedEvent } from "../network/events.js";
import type { Network } from "../network/network.js";
import type { Policy } from "../network/policy.js";
import { DEFAULT_RANKER } from "../network/rankers.js";
import type { ListSettings } from "../store/store.js";

export interface SharedSettings {
  readonly settings: ListSettings;
  readonly policy: Policy;
}

/** A ranker is too long for a message, so it goes by a digest of its content. */
const rankerName = (ranker: unknown): string =>
  ranker === undefined
    ? "none"
    : ((ranker as { builtIn?: string }).builtIn ??
      `file ${createHash("sha256").update(JSON.stringify(ranker)).digest("hex").slice(0, 8)}`);

function valuesOf({
  settings: { k, horizon, epsilon, measure, ranker, variety = 0 },
  policy,
}: SharedSettings): Record<string, string> {
  const values = { k, horizon, epsilon, measure, ranker: rankerName(ranker), variety, ...policy };
  const textOf = (value: unknown): string => (Array.isArray(value) ? JSON.stringify(value) : String(value));
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [name, textOf(value)]));
}

/** Such as "horizon from 6 to 2, ranker from file 1f0c2a9e to none". Empty if nothing differs. */
export function describeChange(from: SharedSettings, to: SharedSettings): string {
  const [old, next] = [valuesOf(from), valuesOf(to)];
  const changed = Object.keys(old).filter((name) => old[name] !== next[name]);
  return changed.map((name) => `${name} from ${old[name]} to ${next[name]}`).join(", ");
}

/** The events that go into the log with the change. A ranker that autoTune adopted gives way to a new file. */
export function changeEvents(from: SharedSettings, to: SharedSettings): LoggedEvent[] {
  const events: LoggedEvent[] = [{ op: "configure", policy: to.policy }];
  if (rankerName(from.settings.ranker) !== rankerName(to.settings.ranker))
    events.push({ op: "ranker", name: DEFAULT_RANKER, ranker: null });
  return events;
}

export function checkDirected({ graph }: Network, { directed }: Pick<Policy, "directed">): void {
  if (graph.nodeCount === 0 || graph.directed === directed) return;
  const [holds, start] = graph.directed
    ? ["follows", "with --directed, or directed: true"]
    : ["friendships", "without --directed"];
  throw new InputError(
    `this store holds ${holds}, and cannot become ${directed ? "directed" : "undirected"}. Nothing was changed. ` +
      `Start ${start}, or load the graph into another --data-dir or --prefix.`,
  );
}
