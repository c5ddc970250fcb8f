/** What has to go so that the stored graph equals an export, whichever source wrote it. */
import type { Export } from "../../connectors/connector.js";
import { InputError } from "../common/errors.js";
import { isLargeRemoval } from "../common/large-removal.js";
import { isAlias } from "../network/erasures.js";
import { FACT_KINDS, type FactKind, type GraphEvent, idsOf, type LoggedEvent } from "../network/events.js";
import type { Network } from "../network/network.js";

/** A gap in a stream changes little. More than this share of one kind suggests a wrong or cut file. */
const MOST_UNASKED_SHARE = 0.2;

/** Says that a file is an export of the application's whole data. */
export interface AsOf {
  /** The file holds every change before this Unix millisecond. */
  readonly time: number;
  /** Kinds of fact that the file speaks for although it holds none. */
  readonly covers: readonly FactKind[];
  readonly isRemovalConfirmed: boolean;
  /** The sources that read on from `time`. */
  readonly sources: readonly string[];
}

const RULE_ENDS: Record<string, [FactKind, GraphEvent["op"]]> = {
  block: ["blocks", "unblock"],
  dismiss: ["dismissals", "undismiss"],
  request: ["requests", "unrequest"],
  "opt-out": ["opt-outs", "opt-in"],
  suspend: ["suspensions", "unsuspend"],
};

/** Each fact beside the edges, as the event that would end it. The rules of erased people are in no export. */
function* endsOf({ rules, groups, attributes }: Network): Generator<[FactKind, GraphEvent]> {
  for (const rule of rules.events()) {
    const [kind, op] = RULE_ENDS[rule.op];
    if (!idsOf(rule).some(isAlias)) yield [kind, { ...rule, op } as GraphEvent];
  }
  for (const { node, group, owner } of groups.events())
    if (!owner) yield ["memberships", { op: "leave", node, group }];
  for (const { node, attributes: values } of attributes.events()) {
    for (const name of Object.keys(values))
      yield ["attributes", { op: "set", node, attributes: { [name]: null } }];
  }
}

/** A file without any blocks may be an export of edges alone, so it speaks only for the kinds that it holds. */
export function exportOf(file: Network, { time, covers }: AsOf): Export {
  const kinds = new Set<FactKind>(["edges", ...covers]);
  for (const [kind] of endsOf(file)) kinds.add(kind);
  return { time, kinds: FACT_KINDS.filter((kind) => kinds.has(kind)) };
}

/** `kept` names the kinds of stored fact that the file does not speak for. Refuses a large removal that is not confirmed. */
export function exportRemovals(
  file: Network,
  stored: Network,
  asOf: AsOf,
): { events: LoggedEvent[]; kept: FactKind[] } {
  const { kinds } = exportOf(file, asOf);
  const events: LoggedEvent[] = [];
  const counts = new Map<FactKind, { had: number; removed: number }>();
  function note(kind: FactKind, end: GraphEvent | undefined): void {
    const count = counts.get(kind) ?? { had: 0, removed: 0 };
    counts.set(kind, count);
    count.had++;
    if (end === undefined || !kinds.includes(kind)) return;
    count.removed++;
    events.push(end);
  }
  for (const { source, target } of stored.links.all()) {
    note(
      "edges",
      file.links.get(source, target) ? undefined : { op: "delete", source, target, time: asOf.time },
    );
  }
  const inFile = new Set(Array.from(endsOf(file), ([, end]) => JSON.stringify(end)));
  for (const [kind, end] of endsOf(stored)) note(kind, inFile.has(JSON.stringify(end)) ? undefined : end);

  const large = [...counts].filter(([, { had, removed }]) =>
    isLargeRemoval(removed, had, MOST_UNASKED_SHARE),
  );
  if (large.length > 0 && !asOf.isRemovalConfirmed) {
    const shares = large.map(([kind, { had, removed }]) => `${removed} of the ${had} ${kind}`).join(" and ");
    throw new InputError(
      `the file would remove ${shares} in the store, so nothing was changed. Check that the export is complete. If it is, add --confirm-removal.`,
    );
  }
  return { events, kept: [...counts.keys()].filter((kind) => !kinds.includes(kind)) };
}
