import { exactGains } from "../../src/proximity/exact.js";
import { DEFAULT_SETTINGS, farthest } from "../../src/proximity/settings.js";

/**
 * Every way in which `lists` break the promise on `network`, as sentences; none if they keep it.
 * Lists have the shape of an NDJSON line. The cost is one column of equation (2) per node of the graph.
 */
export function brokenPromises(network, lists, given = {}) {
  const settings = { ...DEFAULT_SETTINGS, ...given };
  const { graph, rules, attributes } = network;
  const sources = lists.map(({ node }) => graph.indexOf(node));
  const rows = exactGains(graph.adjacency, sources, settings.horizon, settings.measure);
  return lists.flatMap(({ node, neighbors, certified, epsilon, apSet }, row) => {
    const gains = rows[row];
    const eligible = (v) =>
      v >= 0 &&
      graph.isArrival(v) &&
      graph.ids[v] !== node &&
      attributes.matches(node, graph.ids[v]) &&
      attributes.has(graph.ids[v], settings.where ?? []) &&
      rules.mayList(node, graph.ids[v]) &&
      (settings.includeFriends || graph.weight(sources[row], v) === 0);
    const problems = [];
    const listed = neighbors.map(({ id }) => graph.arrivalOf(id));
    neighbors.forEach(({ id, lower, upper }, i) => {
      const time = farthest(settings) - gains[listed[i]];
      if (!eligible(listed[i])) problems.push(`${id} is not eligible`);
      else if (gains[listed[i]] === 0) problems.push(`${id} is out of reach`);
      else if (!(lower <= time && time <= upper))
        problems.push(`${id} is at ${time}, not in [${lower}, ${upper}]`);
    });
    if (new Set(listed).size < listed.length || listed.length > settings.k) problems.push("too many entries");

    const outside = gains.reduce(
      (most, gain, v) => (gain > most && !listed.includes(v) && eligible(v) ? gain : most),
      0,
    );
    if (apSet && outside > 0 && farthest(settings) - outside < apSet.outside) {
      problems.push(`a node left out is at ${farthest(settings) - outside}, nearer than ${apSet.outside}`);
    }
    const floor = listed.length < settings.k ? 0 : Math.min(...listed.map((v) => gains[v]));
    const claimed = certified ? settings.epsilon : epsilon;
    if (typeof claimed === "number" && outside > (1 + claimed) * floor * (1 + 1e-12)) {
      problems.push(`a node left out has gain ${outside}, against ${floor} at ε = ${claimed}`);
    }
    return problems.map((problem) => `${node}: ${problem}`);
  });
}
