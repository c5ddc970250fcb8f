import { setTimeout as sleep } from "node:timers/promises";
import type { Config } from "../../config/schema.js";
import { connectBackend } from "../runtime/start.js";
import { FellBehind } from "../store/load.js";
import { type Store, StoreError } from "../store/store.js";

const ATTEMPTS = 8;

/** Runs `look` on the store without changing it. A running planner can trim the log under it, so it may run again. */
export async function inspect<T>(config: Config, look: (store: Store) => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    const backend = await connectBackend(config, { readOnly: true });
    try {
      return await look(await backend.open());
    } catch (error) {
      if (!(error instanceof FellBehind || error instanceof StoreError) || attempt === ATTEMPTS) throw error;
    } finally {
      await backend.close();
    }
    await sleep(50 * attempt);
  }
}
