import type { Log } from "./store.js";

/** Leaves word for a source in one of its cursors. The source may clear that cursor between our two steps, so this tries again. */
export async function setCursor(log: Log, source: string, key: string, to: string): Promise<void> {
  for (let version: number | undefined; version === undefined; ) {
    const from = (await log.cursors()).get(source)?.[key];
    version = await log.append(source, { events: [], cursors: [{ key, from, to }] });
  }
}
