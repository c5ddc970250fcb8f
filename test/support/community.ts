import { onTestFinished } from "vitest";
import { seededRandom } from "../../src/common/random.js";
import { shapes } from "./graphs.js";
import { startTestService, upsert } from "./service.js";

export const PEOPLE = Array.from({ length: 150 }, (_, i) => `p${i}`);
export const FRIENDSHIPS = shapes
  .local(PEOPLE.length, seededRandom(2))
  .filter(([a, b]) => a !== b)
  .map(([a, b]) => upsert(`p${a}`, `p${b}`));

/** A service that lasts at most as long as the test. `suggested` gives the ids of a page. */
export async function startOwnService(config, parts = {}) {
  const service = await startTestService(config, parts);
  let closing: Promise<void> | undefined;
  const close = () => {
    closing ??= service.close();
    return closing;
  };
  onTestFinished(close);
  const suggested = async (id, options = {}) =>
    (await service.suggestions(id, options)).suggestions.map((one) => one.id);
  return { ...service, close, suggested };
}

/** A settled service with `FRIENDSHIPS` and these further events. */
export async function startCommunity(config, events = []) {
  const service = await startOwnService(config);
  await service.write([...FRIENDSHIPS, ...events]);
  await service.settled();
  return service;
}
