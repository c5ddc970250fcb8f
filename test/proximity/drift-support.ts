import { Network } from "../../src/network/network.js";

export const peopleOf = ({ graph }) => graph.ids.filter((_, u) => graph.isPerson(u));

export function apply(network, events) {
  network.apply({ version: network.version + 1, origin: "api", events });
}

/** The links of `plain` as friendships or follows, with a few groups and two segments if asked for. */
export function richNetwork(plain, { directed, groups, match }, random) {
  const network = new Network();
  network.configure({ directed, maxGroupSize: 6, match: match ? ["side"] : [] });
  const { ids } = plain.graph;
  const events = ids.map((node) => ({ op: "add-node", node }));
  plain.graph.forEachEdge((u, v, weight) => {
    const [source, target] = random() < 0.5 ? [ids[u], ids[v]] : [ids[v], ids[u]];
    events.push({ op: "upsert", source, target, weight });
  });
  for (const node of ids) {
    if (groups && random() < 0.3) events.push({ op: "join", node, group: `g${Math.floor(3 * random())}` });
    if (match) events.push({ op: "set", node, attributes: { side: random() < 0.8 ? "l" : "r" } });
  }
  apply(network, events);
  return network;
}

/** One event of any kind. It often names the people of the one before, so that changes meet and undo each other. */
export function eventMaker(network, { groups, rules }, random) {
  const pick = (items) => items[Math.floor(random() * items.length)];
  let [source, target] = ["new0", "new1"];
  return () => {
    const { graph } = network;
    const anyone = () =>
      (random() < 0.1 ? undefined : pick(peopleOf(network))) ?? pick(["new0", "new1", "new2"]);
    if (random() < 0.7) source = anyone();
    const u = graph.indexOf(source);
    const friend = u < 0 ? undefined : pick([...graph.friends(u)].filter((v) => graph.isLink(u, v)));
    if (random() < 0.8) target = friend !== undefined && random() < 0.5 ? graph.ids[friend] : anyone();
    const weight = pick([1, 1, 1.02, 10 ** (4 * random() - 2), 10 ** (-3 * random())]);
    if (groups && random() < 0.25)
      return { op: pick(["join", "join", "leave"]), node: source, group: pick(["g0", "g1", "g2"]), weight };
    if (rules && random() < 0.25) {
      return pick([
        { op: pick(["opt-out", "opt-in", "erase"]), node: source },
        { op: pick(["block", "unblock", "dismiss", "request"]), source, target },
        { op: "set", node: source, attributes: { side: pick(["l", "r", null]) } },
      ]);
    }
    const isLinked = graph.link(source, target) > 0;
    return isLinked && random() < 0.6
      ? { op: "delete", source, target }
      : { op: "upsert", source, target, weight };
  };
}
