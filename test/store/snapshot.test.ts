import fc from "fast-check";
import { expect, test } from "vitest";
import { seededRandom } from "../../src/common/random.js";
import { GraphBuilder } from "../../src/graph/builder.js";
import { Network } from "../../src/network/network.js";
import { Damaged } from "../../src/store/envelope.js";
import { decodeSnapshot, encodeSnapshot } from "../../src/store/snapshot.js";
import { randomEvents } from "../support/events.js";
import { networkOf } from "../support/graphs.js";
import { contentOf } from "../support/network.js";

const histories = fc.record({
  seed: fc.nat(),
  origins: fc.array(fc.constantFrom("api", "kafka", "neo4j"), { maxLength: 8 }),
  oddId: fc.string({ unit: "grapheme", minLength: 1 }),
  cut: fc.nat(8),
});

test("a network that went through a snapshot equals one that did not, also after further events", () => {
  const property = fc.property(histories, ({ seed, origins, oddId, cut }) => {
    const random = seededRandom(seed);
    const known = [{ source: "0", target: oddId }];
    const straight = new Network();
    let restored = new Network();
    origins.forEach((origin, i) => {
      const entry = {
        version: i + 1,
        origin,
        events: randomEvents(random, 30, { nodes: 20, known, rules: true }),
      };
      for (const network of [straight, restored]) network.apply(entry);
      if (i < cut) return;
      const column = () => Float64Array.from(restored.graph.ids, random);
      const account = { since: column(), drift: column() };
      const decoded = decodeSnapshot(encodeSnapshot(restored, account));
      expect([decoded.account, decoded.network.graph.ids]).toEqual([account, restored.graph.ids]);
      restored = decoded.network;
    });
    expect([restored.version, contentOf(restored)]).toEqual([straight.version, contentOf(straight)]);
  });
  fc.assert(property, { seed: 1 });
});

test("a graph that is put in locality order keeps its content, its times and each node's account", () => {
  const property = fc.property(histories, fc.boolean(), ({ seed, origins }, directed) => {
    const random = seededRandom(seed);
    const network = new Network();
    network.configure({ directed });
    origins.forEach((origin, i) => {
      const events = randomEvents(random, 30, { nodes: 20, known: [], rules: true });
      events.push(
        { op: "upsert", source: "1", target: `${i}`, time: 1e9 + i },
        { op: "join", node: `${i}`, group: "1" },
      );
      network.apply({ version: i + 1, origin, events });
    });
    const column = () => Float64Array.from(network.graph.ids, random);
    const account = { since: column(), drift: column() };
    const byName = ({ network: { graph }, account: { since, drift } }) =>
      graph.ids
        .map((id, u) => {
          const times = Array.from(graph.friends(u), (v) => `${graph.ids[v]} ${graph.time(u, v)}`).sort();
          return JSON.stringify([id, graph.kindOf(u), since[u], drift[u], times]);
        })
        .sort();
    const decoded = decodeSnapshot(encodeSnapshot(network, account), { orderFrom: 0 });
    expect(contentOf(decoded.network)).toEqual(contentOf(network));
    expect(byName(decoded)).toEqual(byName({ network, account }));
    const again = decodeSnapshot(encodeSnapshot(decoded.network), { orderFrom: 0 }).network.graph;
    expect([again.ids, again.isOrdered]).toEqual([decoded.network.graph.ids, again.ids.length > 0]);
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});

test("weights and origins that are all alike take no room in a snapshot or a graph, and are kept", () => {
  const builder = new GraphBuilder();
  for (let u = 0; u < 100; u++)
    for (let v = 0; v < u; v++) builder.edge(builder.node(`${u}`), builder.node(`${v}`), 2.5);
  const bytes = encodeSnapshot(new Network(builder.build()));
  expect(bytes.length).toBeLessThan(5 * 4950);
  const { graph } = decodeSnapshot(bytes).network;
  expect([graph.adjacency.weights.length, graph.link("1", "2")]).toEqual([1, 2.5]);
  graph.setEdge(0, 1, 3, 7);
  expect([graph.weight(1, 0), graph.origin(1, 0), graph.weight(1, 2), graph.origin(1, 2)]).toEqual([
    3, 7, 2.5, 0,
  ]);
});

const small = () => encodeSnapshot(networkOf([["a", "b", 2]]));

test("a snapshot that is cut anywhere, or has any bit changed, is refused", () => {
  const bytes = small();
  for (let at = 0; at < bytes.length; at++) {
    expect(() => decodeSnapshot(bytes.subarray(0, at))).toThrow(Damaged);
    const changed = Buffer.from(bytes);
    changed[at] ^= 4;
    expect(() => decodeSnapshot(changed)).toThrow(at >= 8 && at < 12 ? /has format/ : Damaged);
  }
});

test("a snapshot of a newer format is refused by name", () => {
  const bytes = small();
  bytes.writeUInt32LE(4, 8);
  expect(() => decodeSnapshot(bytes)).toThrow("the snapshot has format 4, and this granch reads format 3");
});
