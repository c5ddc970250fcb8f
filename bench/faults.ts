/**
 * The long run of faults on real processes:
 *
 *   npm run faults -- [--faults 1000] [--minutes N] [--seed 1] [--scenes 1] [--only PATTERN] [--rows 12000] [--storm N]
 */
import { parseArgs } from "node:util";
import { seededRandom, shuffle } from "../src/common/random.js";
import { faultsOf, openScene, SCENES } from "../test/faults/driver.js";
import { onHosts } from "../test/faults/on-hosts.js";
import { runInOwnNamespace } from "../test/servers/hosts.js";

const MOST_FAILURES = 3;

const text = (value: string) => ({ type: "string", default: value }) as const;
const { values } = parseArgs({
  options: {
    faults: text("1000"),
    minutes: text("10000"),
    seed: text("1"),
    scenes: text("1"),
    rows: text("12000"),
    only: text(""),
    storm: { type: "string" },
  },
});
const { only, ...numbers } = values;
if (!Object.values(numbers).every((value) => /^[1-9]\d*$/.test(value)))
  throw new Error("--faults, --minutes, --seed, --scenes, --rows and --storm take whole numbers from 1.");
const [total, seed, copies, rows] = [values.faults, values.seed, values.scenes, values.rows].map(Number);
const deadline = Date.now() + 60_000 * Number(values.minutes);

type Scene = (typeof SCENES)[number];
const kindsOf = (scene: Scene): string[] =>
  Object.keys(faultsOf(scene)).filter((name) => new RegExp(only).test(`${scene.name}: ${name}`));
const scenes = SCENES.filter((scene) => kindsOf(scene).length > 0 && scene.isAvailable());
if (scenes.length === 0) throw new Error("--only matches no kind of fault that can run here.");
if (scenes.includes(onHosts)) await runInOwnNamespace();

const survived: Record<string, number> = {};
let [begun, landed, failed, kept, reportedLost] = [0, 0, 0, 0, 0];
let isStopping = false;
const isOver = (): boolean => isStopping || begun >= total || Date.now() > deadline;
// The faults under way end first, so that every process, mount and namespace is removed.
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => (isStopping = true));

function count(labels: readonly string[], title: string, began: number): void {
  for (const label of labels) survived[label] = (survived[label] ?? 0) + 1;
  landed += labels.length;
  console.error(`${landed}/${total} ${title} (${Date.now() - began} ms)`);
}

/** Every kind of a scene comes once before any comes again. */
function* inTurn(scene: Scene): Generator<string, never> {
  const random = seededRandom(seed);
  for (;;) yield* shuffle(kindsOf(scene), random);
}

/** Opening a scene blocks this process and its proxies, so scenes open one by one, and all before any fault. */
let opening: Promise<unknown> = Promise.resolve();

/** Copies of a scene have their own processes and store. After a failure a copy begins anew, with another seed. */
async function play(
  scene: Scene,
  kinds: Generator<string, never>,
  copy: number,
  failures = 0,
): Promise<void> {
  let run: Awaited<ReturnType<typeof openScene>> | undefined;
  try {
    const opened = opening.then(() => openScene(scene, seed + copy + 1000 * failures, { rows }));
    opening = opened.catch(() => {});
    run = await opened;
    await opening;
    await run.churn();
    while (!isOver()) {
      begun++;
      const [name, began] = [kinds.next().value, Date.now()];
      await run.inflict(name);
      count([`${scene.name}: ${name}`], `${scene.name}: ${name}`, began);
      if (!values.storm || !("blows" in scene) || isOver()) continue;
      begun += Number(values.storm);
      const stormBegan = Date.now();
      const blows = await run.storm(Number(values.storm));
      count(
        blows.map((blow) => `${scene.name}, in a storm: ${blow}`),
        `${scene.name}: a storm`,
        stormBegan,
      );
    }
    kept += run.model.acknowledged.reduce((sum, batch) => sum + batch.events.length, 0);
    reportedLost += run.model.reportedLost;
  } catch (error) {
    failed++;
    console.error(`FAILED ${scene.name}:`, error);
  }
  await run?.close();
  if (!isOver() && failures + 1 < MOST_FAILURES) await play(scene, kinds, copy, failures + 1);
}

await Promise.all(
  scenes.flatMap((scene) => {
    const kinds = inTurn(scene);
    return Array.from({ length: copies }, (_, copy) => play(scene, kinds, copy));
  }),
);
console.table(survived);
console.log(
  `seed ${seed}: ${landed} faults of ${Object.keys(survived).length} kinds passed, and ${failed} failed.`,
);
if (failed === 0) {
  console.log(
    `No event that the API acknowledged was lost in silence: ${kept} are in the stores, ` +
      `and ${reportedLost} went with a history whose loss was reported.`,
  );
}
process.exit(failed === 0 ? 0 : 1);
