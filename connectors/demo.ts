import { setTimeout as sleep } from "node:timers/promises";
import { seededRandom } from "../src/common/random.js";
import type { Graph } from "../src/graph/graph.js";
import type { EdgeEvent } from "../src/network/events.js";
import type { Connector } from "./connector.js";

const MEAN_PAUSE_MS = 600;
/** Older generated friendships end, so that the graph keeps its size. */
const MOST_ADDED = 200;

/** Generated activity: friends of friends in `graph` become friends, and part again later. */
export function demoConnector(graph: Graph): Connector {
  const random = seededRandom(Date.now());
  const pick = (items: ArrayLike<number>): number | undefined => items[Math.floor(random() * items.length)];
  const added: EdgeEvent[] = [];
  return {
    name: "demo",
    kind: "generated",
    check: async () => [],
    async run(sink, signal) {
      sink.report({ state: "running", lag: 0 });
      while (!signal.aborted) {
        await sleep(2 * MEAN_PAUSE_MS * random(), undefined, { signal }).catch(() => {});
        const person = Math.floor(random() * graph.nodeCount);
        const other = pick(graph.friends(pick(graph.friends(person)) ?? person)) ?? person;
        const [source, target] = [graph.ids[person], graph.ids[other]];
        if (signal.aborted || person === other || sink.network.links.get(source, target)) continue;
        const events: EdgeEvent[] = [{ op: "upsert", source, target }];
        if (added.push({ op: "delete", source, target }) > MOST_ADDED) events.push(...added.splice(0, 1));
        await sink.append({ events });
      }
    },
  };
}
