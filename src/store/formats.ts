/** Small stored forms that both stores share. docs/stored-formats.md describes them. */

import { InputError } from "../common/errors.js";
import { BASE_FORMAT, formatOf, isBuiltIn, type LoggedEvent, NEWEST_FORMAT } from "../network/events.js";
import type { DeadLetter } from "../network/source-batch.js";
import { type Cursors, type ListSettings, StoreError } from "./store.js";

const LONGEST_PAYLOAD = 1 << 16;

/** Returns the format, which is this one or an earlier one. */
export function checkStoreFormat(found: unknown, place: string): number {
  if (/^[1-9]\d*$/.test(String(found)) && Number(found) <= NEWEST_FORMAT) return Number(found);
  throw new InputError(
    Number(found) > NEWEST_FORMAT
      ? `${place} has store format ${found}, and this granch reads format ${NEWEST_FORMAT}. Upgrade granch.`
      : `${place} does not hold granch's data: its format is ${JSON.stringify(found)}. Choose another place.`,
  );
}

export const formatFor = (events: readonly LoggedEvent[]): number =>
  events.reduce((format, event) => Math.max(format, formatOf(event)), BASE_FORMAT);

export const formatOfSettings = ({ ranker, variety }: ListSettings): number =>
  variety || isBuiltIn(ranker) ? 3 : BASE_FORMAT;

export const olderProcessIsLive = (name: string): StoreError =>
  new StoreError(
    "conflict",
    `this change needs store format ${NEWEST_FORMAT}, and the process ${name} is of an older granch, which would misread it. ` +
      "Nothing was changed. Upgrade or stop every older server and worker, and try again.",
  );

/** Equal settings give equal text. */
export const encodeSettings = ({ k, horizon, epsilon, measure, ranker, variety }: ListSettings): string =>
  JSON.stringify({ k, horizon, epsilon, measure, ranker, variety });

/** Source names hold no slash. */
export const cursorField = (source: string, key: string): string => `${source}/${key}`;

export function cursorFields(cursors: Cursors): [field: string, value: string][] {
  return [...cursors].flatMap(([source, byKey]) =>
    Object.entries(byKey).map(([key, value]): [string, string] => [cursorField(source, key), value]),
  );
}

export function cursorsOf(fields: Iterable<readonly [field: string, value: string]>): Cursors {
  const cursors: Cursors = new Map();
  for (const [field, value] of fields) {
    const source = field.slice(0, field.indexOf("/"));
    cursors.set(
      source,
      Object.assign(cursors.get(source) ?? {}, { [field.slice(source.length + 1)]: value }),
    );
  }
  return cursors;
}

export function encodeDeadLetter(source: string, letter: DeadLetter): string {
  const cut = letter.payload.length > LONGEST_PAYLOAD && {
    payload: letter.payload.slice(0, LONGEST_PAYLOAD),
    cause: `${letter.cause} (Only the first 64 KiB are kept; the whole message is still at its source.)`,
  };
  return JSON.stringify({ time: Date.now(), ...letter, ...cut, source });
}
