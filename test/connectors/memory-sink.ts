import { Network } from "../../src/network/network.js";

/** A `Sink` over a real `Network`. Tests wrap `append` to hold a batch or to make the store fail. */
export function memorySink(name, network = new Network()) {
  const cursors = new Map();
  const logAt = (level) => (fields, message) => sink.logs.push({ level, message, ...fields });
  const sink = {
    network,
    get directed() {
      return network.graph.directed;
    },
    /** Every event stored, in order. */
    events: [],
    deadLetters: [],
    logs: [],
    /** The last report. */
    health: { state: "starting" },
    log: { info: logAt("info"), warn: logAt("warn"), error: logAt("error") },
    cursors: async () => Object.fromEntries(cursors),
    async append({ events, cursors: moves = [], deadLetters = [] }) {
      if (moves.some(({ key, from }) => cursors.get(key) !== from)) return false;
      for (const { key, to } of moves) {
        if (to === "") cursors.delete(key);
        else cursors.set(key, to);
      }
      for (const letter of deadLetters) sink.deadLetters.push(letter);
      for (const event of events) sink.events.push(event);
      if (events.length > 0)
        network.apply({ version: network.version + 1, origin: name, time: Date.now(), events });
      return true;
    },
    async caughtUp() {},
    ownedEdges() {
      const { ids } = network.graph;
      const owned = [];
      network.graph.forEachEdge((u, v) => {
        if (network.originOf(u, v) === name) owned.push([ids[u], ids[v]]);
      });
      return owned;
    },
    report(health) {
      sink.health = health;
    },
  };
  return sink;
}
