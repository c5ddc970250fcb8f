import assert from "node:assert/strict";
import { Redis } from "ioredis";

/** Records, through MONITOR, who takes the lease and who stores a plan on any of these Redis servers. */
export async function watchPlanners(stores) {
  const steps = [];
  const monitors = new Map();
  for (const store of stores) {
    const monitor = new Redis(store.url, { monitor: true }).on("error", () => {});
    await new Promise((resolve) => monitor.once("monitoring", resolve));
    monitor.on("monitor", (time, [command, key, field, value, , counted], source) => {
      if (source !== "lua" || command !== "HSET" || key !== "granch:v1:meta") return;
      if (field === "planner" && value !== "") steps.push({ time: Number(time), leads: value });
      if (field === "tick" && counted) steps.push({ time: Number(time), plans: counted.split(" ")[0] });
    });
    monitors.set(store, monitor);
  }
  return {
    ignore: (store) => monitors.get(store).disconnect(),

    /** Ends the watch. Once a process has taken the lease, no other may have stored a plan. */
    expectOneAtATime() {
      for (const monitor of monitors.values()) monitor.disconnect();
      assert.ok(
        steps.some(({ plans }) => plans),
        "no plan was seen",
      );
      let planner: string | undefined;
      for (const { leads, plans } of steps.sort((a, b) => a.time - b.time)) {
        planner = leads ?? planner ?? plans;
        assert.equal(plans ?? planner, planner, `${plans} stored a plan after ${planner} had taken over`);
      }
    },
  };
}
