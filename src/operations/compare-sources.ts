/** Compares the stored network with what the sources hold, and the stored lists with the written ones. */
import { setTimeout as sleep } from "node:timers/promises";
import type { Connector, ListWriter, Reading } from "../../connectors/connector.js";
import { WantedLists } from "../../jobs/write-back/wanted-lists.js";
import { writeBackName } from "../../jobs/write-back/write-back.js";
import { ListMaker } from "../lists/list-maker.js";
import { Engine } from "../proximity/local/engine.js";
import { Replica } from "../store/replica.js";
import type { ListSettings, Store } from "../store/store.js";

/** How long a running server gets to catch up with a change before that counts as a difference. */
const SECOND_LOOK_MS = 2000;

interface Comparison {
  readonly name: string;
  readonly differences: readonly string[];
}

/** What both of two looks find. */
async function lasting(look: () => Promise<string[]>): Promise<string[]> {
  const first = new Set(await look());
  if (first.size === 0) return [];
  await sleep(SECOND_LOOK_MS);
  return (await look()).filter((difference) => first.has(difference));
}

async function wrongLists(
  store: Store,
  { network, caughtUp }: Reading,
  writer: ListWriter,
): Promise<string[]> {
  const settings = store.settings as ListSettings;
  const maker = new ListMaker(network, new Engine(network, { threads: 0 }), settings);
  await caughtUp();
  const wrong: string[] = [];
  for await (const ids of new WantedLists(writer, { store, network, maker, k: settings.k }).differences()) {
    for (const id of ids) wrong.push(`the written list of ${JSON.stringify(id)} is not the stored one`);
    await caughtUp();
  }
  return wrong;
}

/** One comparison for each source and each writer that can be compared. */
export async function compareSources(
  store: Store,
  sources: readonly { connector: Connector; writer?: ListWriter }[],
): Promise<Comparison[]> {
  if (!sources.some(({ connector, writer }) => connector.differences ?? writer?.reader)) return [];
  const { replica } = await Replica.load(store);
  const reading = { network: replica.network, caughtUp: () => replica.catchUp() };
  await reading.caughtUp();
  const comparisons: Comparison[] = [];
  for (const { connector, writer } of sources) {
    const look = connector.differences?.bind(connector, reading);
    if (look) comparisons.push({ name: connector.name, differences: await lasting(look) });
    if (!writer?.reader || !store.settings) continue;
    const differences = await lasting(() => wrongLists(store, reading, writer));
    comparisons.push({ name: writeBackName(writer), differences });
  }
  return comparisons;
}
