/**
 * Runs faults on real processes, for the test suite and for bench/faults.ts. The seed fixes the stream of
 * events and the order of faults; the operating system decides the rest.
 */
import assert from "node:assert/strict";
import { seededRandom } from "../../src/common/random.js";
import { anyOf, strike } from "./blows.js";
import { embedded } from "./embedded.js";
import { onHosts } from "./on-hosts.js";
import { onPostgres } from "./on-postgres.js";
import { onRedis } from "./on-redis.js";

const MOST_ATTEMPTS = 20;

export const faultsOf = (scene) => ({ ...scene.faults, ...scene.longFaults });

/** The same scene with other options, for the long run alone. */
const variantOf = (scene, name, options) => ({
  ...scene,
  name,
  options,
  faults: {},
  longFaults: faultsOf(scene),
});

/**
 * Each has a `name`, and its `faults` by name. A fault returns whether work remained when it landed. Only
 * the long run inflicts `longFaults`, which are slow or which the suite tests one by one elsewhere. `blows` make storms.
 */
export const SCENES = [
  onRedis,
  embedded,
  onPostgres,
  variantOf(onRedis, "Redis with background threads", { env: { GRANCH_BACKGROUND_THREAD: "true" } }),
  variantOf(embedded, "embedded with a background thread", { env: { GRANCH_BACKGROUND_THREAD: "true" } }),
  variantOf(onPostgres, "PostgreSQL scanned by a background thread", {
    mode: "scan",
    env: { GRANCH_BACKGROUND_THREAD: "true" },
  }),
  onHosts,
];

export async function openScene(scene, seed, options = {}) {
  const faults = faultsOf(scene);
  const random = seededRandom(seed);
  const cleanups = [];
  async function close() {
    for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
  }
  const rig = await scene
    .start(random, (cleanup) => cleanups.push(cleanup), { ...scene.options, ...options })
    .catch(async (error) => {
      await close();
      throw error;
    });
  const { model, members, servers } = rig;
  const anyServer = () => anyOf(servers, random);

  async function check() {
    await model.check(anyServer());
    for (const member of members) {
      assert.deepEqual(member.complaints(), []);
      assert.equal(member.child.exitCode, null, "a process has ended by itself");
    }
  }

  async function checked(name, harm) {
    try {
      if (random() < 0.3) await model.eraseSomeone(anyServer());
      const result = await harm();
      await check();
      return result;
    } catch (cause) {
      const logs = members.map((member) => member.logs().split("\n").slice(-12).join("\n")).join("\n");
      throw new Error(`${name}: ${cause.message}\nThe logs end:\n${logs}`, { cause });
    }
  }

  return {
    model,
    close,

    /** Some writes without a fault. The first ones build the graph. */
    async churn() {
      if (model.acknowledged.length === 0) await model.write(anyServer(), model.batch(700));
      for (let left = 1 + 4 * random(); left >= 1; left--) await model.write(anyServer());
      await check();
    },

    /** Lands one fault on remaining work, trying again if it came too late, and checks the end state each time. */
    async inflict(name) {
      for (let attempt = 1; attempt <= MOST_ATTEMPTS; attempt++) {
        if (await checked(name, () => faults[name](rig, random))) return;
      }
      throw new Error(`${name}: no work remained in ${MOST_ATTEMPTS} attempts`);
    },

    /** Lands blows without waiting for the service to settle between them. Returns their names. */
    async storm(count) {
      const urn = Object.entries(scene.blows).flatMap(([name, { weight }]) => Array(weight).fill(name));
      const names = Array.from({ length: count }, () => anyOf(urn, random));
      await checked(`a storm of ${names.join(", ")}`, async () => {
        for (const name of names) await strike(rig, scene.blows[name], random);
      });
      return names;
    },
  };
}
