/** The long run of faults on real processes: npm run faults -- [--faults 200] [--seed 1] */
import { parseArgs } from "node:util";
import { seededRandom, shuffle } from "../src/graph/random.js";
import { openScene, SCENES } from "../test/faults/driver.js";

const { values } = parseArgs({
  options: { faults: { type: "string", default: "200" }, seed: { type: "string", default: "1" } },
});
const [total, seed] = [Number(values.faults), Number(values.seed)];
if (!(Number.isInteger(total) && total > 0 && Number.isInteger(seed)))
  throw new Error("--faults and --seed take whole numbers.");

// Every kind comes once before any comes again.
const random = seededRandom(seed);
const kinds = SCENES.flatMap((scene) => Object.keys(scene.faults).map((name) => ({ scene, name })));
const plan: typeof kinds = [];
while (plan.length < total) plan.push(...shuffle([...kinds], random));
plan.length = total;

const survived: Record<string, number> = {};
let [landed, events] = [0, 0];
for (const scene of SCENES) {
  const run = await openScene(scene, seed);
  try {
    await run.churn();
    for (const { name } of plan.filter((fault) => fault.scene === scene)) {
      await run.inflict(name);
      const label = `${scene.name}: ${name}`;
      survived[label] = (survived[label] ?? 0) + 1;
      console.error(`${++landed}/${total} ${label}`);
    }
    events += run.model.acknowledged.reduce((sum, batch) => sum + batch.events.length, 0);
  } finally {
    await run.close();
  }
}
console.table(survived);
console.log(
  `seed ${seed}: ${landed} faults landed on remaining work; none of ${events} acknowledged events was lost`,
);
