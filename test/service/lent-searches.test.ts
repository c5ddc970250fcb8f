import { MessageChannel } from "node:worker_threads";
import { expect, onTestFinished, test } from "vitest";
import { ListFinder } from "../../src/lists/list-finder.js";
import { ListMaker } from "../../src/lists/list-maker.js";
import { SearchSlots } from "../../src/lists/search-slots.js";
import { Network } from "../../src/network/network.js";
import { Engine } from "../../src/proximity/local/engine.js";
import { DEFAULT_SETTINGS } from "../../src/proximity/settings.js";
import { answerSearches, lenderOn } from "../../src/startup/lent-searches.js";
import { upsert } from "../support/service.js";

const LOG = [[upsert("ana", "bo"), upsert("bo", "cy")], [upsert("bo", "dee")], [upsert("bo", "eli")]];

/** A copy of the network that has read `version` entries, and reads more only when it is told to. */
function copyAt(version, id = "store") {
  const network = new Network();
  const catchUp = async (goal) => {
    while (network.version < goal)
      network.apply({ version: network.version + 1, origin: "api", events: LOG[network.version] });
  };
  void catchUp(version);
  const maker = new ListMaker(network, new Engine(network, { threads: 0 }), {
    ...DEFAULT_SETTINGS,
    horizon: 4,
  });
  return { store: { id }, replica: { network, catchUp }, maker };
}

/** Two reads at once, on a server at version 2. The second finds the first waiting. */
async function secondRead(thread, request = {}) {
  const { port1, port2 } = new MessageChannel();
  onTestFinished(() => port1.close());
  answerSearches(port2, thread);
  const own = copyAt(2);
  const finder = new ListFinder({ ...own, lend: lenderOn(port1, 1000) }, new SearchSlots(8, 1), {});
  const [, { record }] = await Promise.all(
    [{}, request].map((more) => finder.search("ana", { suggestions: 5, ...more })),
  );
  return [record.suggestions.map(([id]) => id).join(), record.version, own.replica.network.version];
}

test("a lent search sees every write that the server has, and the server then every one that it saw", async () => {
  const behind = copyAt(1);
  expect(await secondRead(() => behind, { exclude: ["cy"] })).toEqual(["dee", 2, 2]);
  expect(behind.replica.network.version).toBe(2);
  expect(await secondRead(() => copyAt(3))).toEqual(["cy,dee,eli", 3, 3]);
});

test.each([
  ["has another store", () => copyAt(3, "another"), {}],
  ["fails", () => Promise.reject(new Error("the graph is being loaded")), {}],
  ["does not answer", () => new Promise(() => {}), {}],
  ["cannot be sent the filter", () => copyAt(3), { keeps: () => true }],
])("a read searches for itself if the thread %s", async (_, thread, request) => {
  expect(await secondRead(thread, request)).toEqual(["cy,dee", 2, 2]);
});
