/** The long run of faults on real processes: npm run faults -- [--faults 1000] [--seed 1] [--scenes 1] [--only TEXT] */
import { parseArgs } from "node:util";
import { seededRandom, shuffle } from "../src/common/random.js";
import { openScene, SCENES } from "../test/faults/driver.js";

const number = (value: string) => ({ type: "string", default: value }) as const;
const { values } = parseArgs({
  options: {
    faults: number("1000"),
    seed: number("1"),
    scenes: number("1"),
    only: { type: "string", default: "" },
  },
});
const [total, seed, copies] = [values.faults, values.seed, values.scenes].map(Number);
if (![total, seed, copies].every(Number.isInteger) || total < 1 || copies < 1)
  throw new Error("--faults, --seed and --scenes take whole numbers.");

// Every kind comes once before any comes again.
const random = seededRandom(seed);
const kinds = SCENES.flatMap((scene) =>
  Object.keys({ ...scene.faults, ...scene.storeFaults }).map((name) => ({
    scene,
    name,
    label: `${scene.name}: ${name}`,
  })),
).filter(({ label }) => new RegExp(values.only).test(label));
if (kinds.length === 0) throw new Error("--only matches no kind of fault.");
const plan: typeof kinds = [];
while (plan.length < total) plan.push(...shuffle([...kinds], random));
plan.length = total;

// Exiting runs the handlers that stop the processes and unmount the small disk.
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));

const survived: Record<string, number> = {};
let [landed, kept, reportedLost] = [0, 0, 0];

/** Copies of a scene have their own processes and store, and share the faults that are left. */
async function play(scene: (typeof SCENES)[number], left: typeof kinds, copy: number): Promise<void> {
  if (left.length === 0) return;
  let run: Awaited<ReturnType<typeof openScene>> | undefined;
  try {
    run = await openScene(scene, seed + copy);
    await run.churn();
    for (let next = left.shift(); next; next = left.shift()) {
      await run.inflict(next.name);
      survived[next.label] = (survived[next.label] ?? 0) + 1;
      console.error(`${++landed}/${total} ${next.label}`);
    }
    kept += run.model.acknowledged.reduce((sum, batch) => sum + batch.events.length, 0);
    reportedLost += run.model.reportedLost;
  } catch (error) {
    console.error(error);
    left.length = 0;
    throw error;
  } finally {
    await run?.close();
  }
}

const outcomes = await Promise.allSettled(
  SCENES.flatMap((scene) => {
    const left = plan.filter((fault) => fault.scene === scene);
    return Array.from({ length: copies }, (_, copy) => play(scene, left, copy));
  }),
);
if (outcomes.some(({ status }) => status === "rejected")) throw new Error(`Stopped after ${landed} faults.`);
console.table(survived);
console.log(
  `seed ${seed}: ${landed} faults of ${kinds.length} kinds landed. No acknowledged event was lost in silence: ` +
    `${kept} are in the stores, and ${reportedLost} went with a history whose loss was reported.`,
);
