import { afterAll, beforeAll, describe, test } from "vitest";
import { openScene, SCENES } from "./driver.js";

// The driver asserts: the graph, the rules and every list must equal a computation from scratch.
for (const scene of SCENES.filter(({ faults = {} }) => Object.keys(faults).length > 0)) {
  describe.skipIf(!scene.isAvailable())(`real processes, ${scene.name}`, { timeout: 180_000 }, () => {
    let run: Awaited<ReturnType<typeof openScene>>;
    beforeAll(async () => {
      run = await openScene(scene, 1);
    });
    afterAll(() => run?.close());

    test("settled means certified for the present graph, over random inserts, reweightings and deletes", async () => {
      for (let round = 0; round < 4; round++) await run.churn();
    });

    for (const name of Object.keys(scene.faults)) test(`nothing is lost to ${name}`, () => run.inflict(name));

    if (scene.blows) test("nothing is lost to a storm", () => run.storm(10));
  });
}
