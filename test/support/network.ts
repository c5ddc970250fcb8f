/** All that a network holds, in a form that does not depend on its indexes. */
export function contentOf(network) {
  const { graph, rules, erased } = network;
  const edges = [];
  graph.forEachEdge((u, v, weight) =>
    edges.push(JSON.stringify([...[graph.ids[u], graph.ids[v]].sort(), weight, network.originOf(u, v)])),
  );
  return {
    nodes: graph.ids.filter((id) => id !== "").sort(),
    edges: edges.sort(),
    rules: [...rules.events()].map((rule) => JSON.stringify(rule)).sort(),
    erased: [...erased].sort(),
  };
}
