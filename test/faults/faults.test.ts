import { afterAll, beforeAll, describe, test } from "vitest";
import { hasRedis } from "../servers/redis.js";
import { openScene, SCENES } from "./driver.js";

// The driver asserts: the graph, the rules and every list must equal a computation from scratch.
for (const scene of SCENES) {
  describe.skipIf(scene.name === "Redis" && !hasRedis())(
    `real processes, ${scene.name}`,
    { timeout: 180_000 },
    () => {
      let run: Awaited<ReturnType<typeof openScene>>;
      beforeAll(async () => {
        run = await openScene(scene, 1);
      });
      afterAll(() => run?.close());

      test("settled means certified for the present graph, over random inserts, reweightings and deletes", async () => {
        for (let round = 0; round < 8; round++) await run.churn();
      });

      for (const name of Object.keys(scene.faults))
        test(`nothing is lost to ${name}`, () => run.inflict(name));
    },
  );
}
