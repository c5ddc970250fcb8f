/** The file that `granch tune` writes and the service reads. */
import { InputError } from "../graph/errors.js";
import { MAX_HORIZON } from "../proximity/settings.js";
import { FEATURES } from "./features.js";

export const RANKER_FORMAT = "granch-ranker";
/** Changes whenever a feature's meaning does. */
export const RANKER_VERSION = 1;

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

export interface Ranker {
  readonly format: typeof RANKER_FORMAT;
  readonly version: typeof RANKER_VERSION;
  /** The horizon of the searches that it learned from. Its candidates must come from the same. */
  readonly horizon: number;
  /** Null keeps the default order. */
  readonly model: Model | null;
}

type Fields = Record<string, unknown>;

const isFields = (value: unknown): value is Fields => typeof value === "object" && value !== null;
/** Bounded, so that no score overflows. */
const isWeight = (value: unknown): value is number => typeof value === "number" && Math.abs(value) <= 1e30;
const isVector = (value: unknown): value is number[] =>
  Array.isArray(value) && value.length === FEATURES.length && value.every(isWeight);
const isUnit = (value: unknown): value is Unit =>
  isFields(value) && isVector(value.weights) && isWeight(value.bias) && isWeight(value.output);

/** Checks parsed JSON. `place` names its source in errors. */
export function parseRanker(json: unknown, place: string): Ranker {
  const refusal = (cause: string) =>
    new InputError(`${place}: ${cause}. Make a ranker with "granch tune FILE --output ranker.json".`);
  if (!isFields(json) || json.format !== RANKER_FORMAT) throw refusal("this is not a granch ranker");
  const { version, horizon, model } = json;
  if (typeof version === "number" && version > RANKER_VERSION) {
    throw new InputError(
      `${place}: the ranker has version ${version}, and this granch reads version ${RANKER_VERSION}. ` +
        "Upgrade granch, or tune again with this one.",
    );
  }
  if (version !== RANKER_VERSION) throw refusal(`"version" is not ${RANKER_VERSION}`);
  if (typeof horizon !== "number" || !Number.isInteger(horizon) || horizon < 2 || horizon > MAX_HORIZON) {
    throw refusal(`"horizon" is not a whole number from 2 to ${MAX_HORIZON}`);
  }
  if (model === null) return { format: RANKER_FORMAT, version, horizon, model };
  if (!isFields(model)) throw refusal('"model" is neither an object nor null');
  const { features, linear, units } = model;
  if (JSON.stringify(features) !== JSON.stringify(FEATURES)) {
    throw refusal(`"model.features" are not those of version ${RANKER_VERSION}`);
  }
  if (!isVector(linear)) throw refusal(`"model.linear" is not a list of ${FEATURES.length} weights`);
  if (!Array.isArray(units) || !units.every(isUnit)) throw refusal('"model.units" is damaged');
  return { format: RANKER_FORMAT, version, horizon, model: { features: FEATURES, linear, units } };
}
