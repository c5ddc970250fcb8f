/** Checks changes to the rankers and the experiment, and reports how each ranker does. */

import { counterOf } from "../lists/showings.js";
import type { LoggedEvent } from "../network/events.js";
import type { Network } from "../network/network.js";
import { BUILT_IN_RANKERS, DEFAULT_RANKER } from "../network/rankers.js";
import { checkRanker, hasModel, parseRanker } from "../ranking/ranker.js";
import type { ListSettings } from "../store/store.js";
import { type RankerStatus, ServiceError } from "./service.js";

const MOST_RANKERS = 32;
/** Lets 0.333, 0.333 and 0.333 pass for thirds. */
const SHARES_SLACK = 0.005;

const invalid = (message: string): ServiceError => new ServiceError("invalid", message);

function checkName(name: string): void {
  if (name === DEFAULT_RANKER) {
    throw invalid(
      `"default" names the ranker of the configuration, or the one that autoTune adopted. Choose another name.`,
    );
  }
  if (!/^[\w.-]{1,64}$/.test(name) || name === "__proto__") {
    throw invalid("a ranker's name must be up to 64 letters, digits, dots, dashes or underscores.");
  }
}

const namesIn = ({ rankers }: Network): string[] => [
  DEFAULT_RANKER,
  ...[...rankers.stored.keys()].filter((name) => name !== DEFAULT_RANKER).sort(),
];

export function rankerStored(network: Network, name: string, file: unknown): LoggedEvent {
  checkName(name);
  const ranker = parseRanker(file, "the body");
  checkRanker(ranker, network.graph.directed);
  if (!network.rankers.stored.has(name) && namesIn(network).length > MOST_RANKERS) {
    throw invalid(`there are ${MOST_RANKERS} rankers already. Delete one first.`);
  }
  return { op: "ranker", name, ranker };
}

export function rankerDeleted({ rankers }: Network, name: string): LoggedEvent {
  // Deleting an adopted default goes back to the configuration's.
  if (name !== DEFAULT_RANKER || !rankers.stored.has(name)) checkName(name);
  if (!rankers.stored.has(name))
    throw new ServiceError("not-found", `there is no ranker ${JSON.stringify(name)}`);
  if (name !== DEFAULT_RANKER && rankers.inUse.includes(name)) {
    throw new ServiceError(
      "conflict",
      `the ranker "${name}" has a share in the experiment. Take it out with PUT /v1/experiment first.`,
    );
  }
  return { op: "ranker", name, ranker: null };
}

export function experimentSet(network: Network, shares: Readonly<Record<string, number>>): LoggedEvent {
  const names = [...new Set([...namesIn(network), ...BUILT_IN_RANKERS.keys()])];
  const arms = Object.entries(shares);
  for (const [name, share] of arms) {
    if (!names.includes(name)) {
      throw invalid(
        `shares: there is no ranker ${JSON.stringify(name.slice(0, 80))}. Store it with PUT /v1/rankers/{name}, or choose from ${names.join(", ")}.`,
      );
    }
    if (!(share >= 0 && share <= 1))
      throw invalid(`shares.${name} must be a number from 0 to 1, not ${share}.`);
  }
  const sum = arms.reduce((total, [, share]) => total + share, 0);
  if (Math.abs(sum - 1) > SHARES_SLACK) {
    throw invalid(
      `the shares add up to ${Number(sum.toPrecision(6))}, and must add up to 1. {"default": 1} ends the experiment.`,
    );
  }
  const used = arms.filter(([, share]) => share > 0);
  const builtIn =
    used.some(([name]) => name !== DEFAULT_RANKER && !network.rankers.stored.has(name)) || undefined;
  return { op: "experiment", shares: Object.fromEntries(used), builtIn };
}

/** `counts` are those of the store's impressions. */
export function rankerStatuses(
  network: Network,
  settings: ListSettings,
  counts: Record<string, number>,
): RankerStatus[] {
  const { rankers } = network;
  const shares = new Map(Object.entries(rankers.shares));
  const builtIn = [...BUILT_IN_RANKERS.keys()].filter(
    (name) => shares.has(name) || counts[counterOf("shown", name)] > 0,
  );
  return [...new Set([...namesIn(network), ...builtIn])].map((name) => {
    const file = rankers.get(name) ?? settings.ranker;
    const ranker = file === undefined ? undefined : parseRanker(file, `the ranker ${name}`);
    return {
      name,
      share: shares.get(name) ?? Number(rankers.inUse.includes(name)),
      horizon: ranker?.horizon ?? settings.horizon,
      tuned: hasModel(ranker),
      shown: counts[counterOf("shown", name)] ?? 0,
      accepted: counts[counterOf("accepted", name)] ?? 0,
      requested: counts[counterOf("requested", name)] ?? 0,
      befriended: counts[counterOf("befriended", name)] ?? 0,
    };
  });
}
