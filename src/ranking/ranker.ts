/** The file that `granch tune` writes and the service reads. */

import { InputError } from "../common/errors.js";
import { BUILT_IN_RANKERS } from "../network/rankers.js";
import { MAX_HORIZON } from "../proximity/settings.js";
import { type Facts, featuresFor } from "./features/describe.js";
import { VERSION_1_FEATURES } from "./features/version-1.js";

export const RANKER_FORMAT = "granch-ranker";
/** Changes whenever a feature's meaning does. */
export const RANKER_VERSION = 2;
const NEWEST_VERSION = 3;
/** Bounds what a ranker can add to the cost of a list. */
const MOST_CANDIDATES = 200;
const MOST_UNITS = 256;

/** One rectified unit: it adds `output × max(0, bias + weights · features)` to the score. */
interface Unit {
  readonly weights: readonly number[];
  readonly bias: number;
  readonly output: number;
}

/** The score is `linear · features` plus the sum of the units. */
export interface Model {
  readonly features: readonly string[];
  readonly linear: readonly number[];
  readonly units: readonly Unit[];
}

interface RankerBase {
  readonly format: typeof RANKER_FORMAT;
  /** The horizon to search at. */
  readonly horizon: number;
  /** Null keeps the default order. */
  readonly model: Model | null;
}

/** Its features include the search's own figures, so it suits no other horizon. */
interface Version1Ranker extends RankerBase {
  readonly version: 1;
}

export interface Version2Ranker extends RankerBase, Facts {
  readonly version: typeof RANKER_VERSION;
  /** How many of the nearest people the model chooses from. */
  readonly candidates: number;
}

/** A file of version 3 only names a ranker that comes with granch. */
interface BuiltInRanker extends RankerBase {
  readonly version: typeof NEWEST_VERSION;
  readonly model: null;
  readonly builtIn: "general" | "mutual-friends";
  /** In place of the shipped ones, to judge models that were trained without some graph. No file has them. */
  readonly models?: Readonly<Record<"friends" | "times" | "groups" | "follows", Model>>;
}

export type Ranker = Version1Ranker | Version2Ranker | BuiltInRanker;

export const builtInOf = (ranker: Ranker | undefined): BuiltInRanker["builtIn"] | undefined =>
  ranker?.version === NEWEST_VERSION ? ranker.builtIn : undefined;

/** Whether a model gives the scores, so that they are like logarithms. */
export const hasModel = (ranker: Ranker | undefined): boolean =>
  Boolean(ranker?.model) || builtInOf(ranker) === "general";

export const keepsDefaultOrder = (ranker: Ranker | undefined): boolean =>
  !ranker?.model && !builtInOf(ranker);

type Fields = Record<string, unknown>;
type Refusal = (cause: string) => InputError;

const isFields = (value: unknown): value is Fields => typeof value === "object" && value !== null;
/** Bounded, so that no score overflows. */
const isWeight = (value: unknown): value is number => typeof value === "number" && Math.abs(value) <= 1e30;

/** Checks parsed JSON, or the name of a built-in ranker. `place` names its source in errors. */
export function parseRanker(json: unknown, place: string): Ranker {
  const refusal: Refusal = (cause) =>
    new InputError(`${place}: ${cause}. Make a ranker with "granch tune FILE --output ranker.json".`);
  const builtIn = typeof json === "string" && BUILT_IN_RANKERS.get(json);
  if (builtIn) return builtIn;
  if (typeof json === "string")
    throw refusal(
      `this is not a granch ranker, and the built-in ones are ${[...BUILT_IN_RANKERS.keys()].join(" and ")}`,
    );
  if (!isFields(json) || json.format !== RANKER_FORMAT) throw refusal("this is not a granch ranker");
  const wholeNumber = (name: string, least: number, most: number): number => {
    const value = json[name];
    if (typeof value === "number" && Number.isInteger(value) && value >= least && value <= most) return value;
    throw refusal(`"${name}" is not a whole number from ${least} to ${most}`);
  };
  const truth = (name: string): boolean => {
    if (typeof json[name] === "boolean") return json[name];
    throw refusal(`"${name}" is neither true nor false`);
  };
  const { version } = json;
  if (typeof version === "number" && version > NEWEST_VERSION) {
    throw new InputError(
      `${place}: the ranker has version ${version}, and this granch reads version ${NEWEST_VERSION}. ` +
        "Upgrade granch, or tune again with this one.",
    );
  }
  if (version === NEWEST_VERSION) return parseRanker(String(json.builtIn), place);
  if (version !== 1 && version !== RANKER_VERSION)
    throw refusal(`"version" is not 1, 2 or ${NEWEST_VERSION}`);
  const horizon = wholeNumber("horizon", 2, MAX_HORIZON);
  if (version === 1) {
    return {
      format: RANKER_FORMAT,
      version,
      horizon,
      model: parseModel(json.model, VERSION_1_FEATURES, refusal),
    };
  }
  const candidates = wholeNumber("candidates", 1, MOST_CANDIDATES);
  const facts = {
    directed: truth("directed"),
    groups: truth("groups"),
    timeScale: json.timeScale === null ? null : wholeNumber("timeScale", 1, 2 ** 32),
  };
  const model = parseModel(json.model, featuresFor(facts), refusal);
  return { format: RANKER_FORMAT, version, horizon, candidates, ...facts, model };
}

function parseModel(model: unknown, features: readonly string[], refusal: Refusal): Model | null {
  if (model === null) return null;
  if (!isFields(model)) throw refusal('"model" is neither an object nor null');
  const isVector = (value: unknown): value is number[] =>
    Array.isArray(value) && value.length === features.length && value.every(isWeight);
  const isUnit = (value: unknown): value is Unit =>
    isFields(value) && isVector(value.weights) && isWeight(value.bias) && isWeight(value.output);
  const { linear, units } = model;
  if (JSON.stringify(model.features) !== JSON.stringify(features)) {
    throw refusal('"model.features" are not those of its version');
  }
  if (!isVector(linear)) throw refusal(`"model.linear" is not a list of ${features.length} weights`);
  if (!Array.isArray(units) || !units.every(isUnit)) throw refusal('"model.units" is damaged');
  if (units.length > MOST_UNITS) throw refusal(`"model.units" has more than ${MOST_UNITS} units`);
  return { features, linear, units };
}

/** Refuses a model that was tuned on the other kind of graph. `place` names the ranker. */
export function checkRanker(ranker: Ranker | undefined, directed: boolean, place = "the ranker"): void {
  if (!ranker?.model || directed === (ranker.version === 2 && ranker.directed)) return;
  const [own, other] = directed ? ["friendships", "follows"] : ["follows", "friendships"];
  throw new InputError(
    `${place} was tuned on ${own}, and this graph holds ${other}. ` +
      `Tune again ${directed ? "with" : "without"} --directed, or change how the graph is read.`,
  );
}
