import fc from "fast-check";
import { expect, test } from "vitest";
import { Network } from "../../src/graph/network.js";
import { seededRandom } from "../../src/graph/random.js";
import { Damaged } from "../../src/store/sealed.js";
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

const small = () => encodeSnapshot(networkOf([["a", "b", 2]]));

test("a snapshot that is cut anywhere, or has any bit changed, is refused", () => {
  const bytes = small();
  for (let at = 0; at < bytes.length; at++) {
    expect(() => decodeSnapshot(bytes.subarray(0, at))).toThrow(Damaged);
    const changed = Buffer.from(bytes);
    changed[at] ^= 1;
    expect(() => decodeSnapshot(changed)).toThrow(at > 8 && at < 12 ? /has format/ : Damaged);
  }
});

test("a snapshot of a newer format is refused by name", () => {
  const bytes = small();
  bytes.writeUInt32LE(2, 8);
  expect(() => decodeSnapshot(bytes)).toThrow("the snapshot has format 2, and this granch reads format 1");
});
