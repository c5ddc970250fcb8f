import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { kafkaSourceSchema } from "../../../connectors/kafka/settings.js";
import { letterNaming } from "../../../jobs/erasure/letter-naming.js";
import { seededRandom, shuffle } from "../../../src/common/random.js";
import { Network } from "../../../src/network/network.js";
import { decodeSnapshot, encodeSnapshot } from "../../../src/store/snapshot.js";
import { factsOf, tableSource } from "./kafka-support.js";
import { cloudEvent, historyOf, inTimeOrder, stateOf, TYPED_SOURCE } from "./typed-history.js";

const typed = (settings = {}, network = new Network()) =>
  tableSource({ ...TYPED_SOURCE, ...settings }, { network });
const timeAt = (second) => new Date(Date.UTC(2026, 0, 1, 0, 0, second)).toISOString();
const event = (type, second, data = {}, isBinary = false) =>
  cloudEvent({ type, time: timeAt(second), data: { actor: "ana", other: "bo", ...data } }, isBinary);
const facts = ({ sink }) => factsOf(sink.network);
const restarted = (network) => decodeSnapshot(encodeSnapshot(network)).network;

test("any history gives its own result, in any order of arrival, with duplicates and restarts", () =>
  fc.assert(
    fc.asyncProperty(
      fc.nat(),
      fc.integer({ min: 2, max: 5 }),
      fc.boolean(),
      async (seed, people, directed) => {
        const random = seededRandom(seed);
        const history = historyOf({ events: 20 + (seed % 100), people, seed, erasures: 0.5 });
        const arriving = shuffle([...history, ...history.filter(() => random() < 0.3)], random);
        const policy = { directed, formerFriendDays: 30_000 };
        let network = new Network();
        network.configure(policy);
        while (arriving.length > 0) {
          const source = typed({}, network);
          await source.send(...arriving.splice(0, 40).map((one) => cloudEvent(one, random() < 0.5)));
          expect(source.sink.deadLetters).toEqual([]);
          network = restarted(network);
        }
        expect(stateOf(network)).toEqual(stateOf(inTimeOrder(history, policy)));
      },
    ),
    { seed: 1, numRuns: 300 },
  ));

test.each([
  ["UserBlocked", "UserUnblocked", "UserBlocked"],
  ["FriendRequestAccepted", "Unfriended", "Unfriended"],
  ["FriendRequestSent", "FriendRequestWithdrawn", "FriendRequestSent"],
  ["Dismissed", "DismissalUndone", "Dismissed"],
  ["OptedOut", "OptedIn", "OptedOut"],
  ["Suspended", "Reinstated", "Suspended"],
  ["ClubJoined", "ClubLeft", "ClubLeft"],
])("of %s and %s at one time, %s wins", async (a, b, winner) => {
  const results = [];
  for (const types of [[winner], [a, b], [b, a]]) {
    const source = typed();
    await source.send(...types.map((type) => event(type, 1, { club: "go" })));
    results.push(stateOf(source.sink.network));
  }
  expect(results).toEqual([results[0], results[0], results[0]]);
});

test("a rename takes a late event along, and its duplicate leaves the id's next holder alone", async () => {
  const renamed = { op: "rename", node: "data.actor", to: "data.to" };
  const source = typed({ types: { ...TYPED_SOURCE.types, Renamed: renamed } });
  const rename = event("Renamed", 2, { to: 7 });
  await source.send(rename, event("UserBlocked", 1), event("UserBlocked", 3, { other: "cy" }), rename);
  expect([...source.sink.network.rules.events()]).toEqual([
    { op: "block", source: "7", target: "bo" },
    { op: "block", source: "ana", target: "cy" },
  ]);
});

test("times differ down to the microsecond, and sequences in all of their 63 bits", async () => {
  const timed = typed();
  const at = (type, time) => cloudEvent({ type, time, data: { actor: "ana", other: "bo" } });
  await timed.send(
    at("UserUnblocked", "2026-01-01T01:00:00.000002+01:00"),
    at("UserBlocked", "2026-01-01T00:00:00.000001Z"),
  );
  const numbered = typed({ fields: { sequence: "seq" } });
  const nth = (type, seq) => ({
    value: `{"type":"${type}","seq":${seq},"data":{"actor":"ana","other":"bo"}}`,
  });
  await numbered.send(nth("UserUnblocked", 2n ** 62n + 1n), nth("UserBlocked", 2n ** 62n));
  for (const source of [timed, numbered])
    expect([facts(source).blocks, source.sink.deadLetters]).toEqual([[], []]);
});

test("a duplicate does not undo what the API wrote since", async () => {
  const source = typed();
  const { network } = source.sink;
  await source.send(event("UserUnblocked", 1));
  network.apply({
    version: network.version + 1,
    origin: "api",
    events: [{ op: "block", source: "ana", target: "bo" }],
  });
  await source.send(event("UserUnblocked", 1));
  expect(facts(source).blocks).toEqual(["ana-bo"]);
});

test("other types are counted by name, and their bodies are neither read nor kept", async () => {
  const { decoder } = typed();
  const bytes = (value) => value && Buffer.from(value);
  const messages = [
    { value: "\0protobuf", headers: { ce_type: bytes("Ping") } },
    { value: '{"specversion":"1.0","type":"Ping","data_base64":"AAAA"}' },
    { value: '{"type":"constructor","email":"a@example.com"}' },
    { value: null },
  ];
  const decoded = await decoder.batch(
    messages.map((message) => ({ ...message, key: null, value: bytes(message.value) })),
  );
  expect(decoded).toMatchObject({ events: [], deadLetters: [] });
  expect([...decoded.passedOver]).toEqual([
    ["Ping", 2],
    ["constructor", 1],
    ["(tombstone)", 1],
  ]);
});

test("a path may name a header, data in base64, or a group with its owner", async () => {
  const source = typed({
    fields: { type: "type" },
    types: {
      Synced: {
        op: "join",
        node: "data.id",
        group: "header:user",
        owner: "header:user",
        groupPrefix: "contacts:",
        private: true,
      },
      Hidden: { op: "opt-out", node: "subject", scope: "mutuals" },
    },
  });
  await source.send(
    { value: { type: "Synced", time: 1767225600, data_base64: btoa('{"id":7}') }, headers: { user: "ana" } },
    { value: { type: "private", subject: "bo" }, headers: { ce_type: "Hidden", ce_time: timeAt(1) } },
  );
  const { groups, rules } = source.sink.network;
  expect([...groups.events()].at(-1)).toEqual({
    op: "join",
    node: "7",
    group: "contacts:ana",
    private: true,
    owner: "ana",
  });
  expect([...rules.events()]).toEqual([{ op: "opt-out", node: "bo", scope: "mutuals" }]);
});

test.each([
  [{ value: { kind: "UserBlocked" } }, 'no type in "header:ce_type"'],
  [event("UserBlocked", 1, { other: null }), "types.UserBlocked.target"],
  [event("UserBlocked", 1, { other: "\udc01" }), "not valid Unicode"],
  [event("Dismissed", 1, { until: "soon" }), '"data.until"'],
  [cloudEvent({ type: "UserUnblocked", data: { actor: 1, other: 2 } }), "its order is unknown"],
  [
    cloudEvent({ type: "UserUnblocked", time: "2999-01-01", data: { actor: 1, other: 2 } }),
    "more than a day ahead",
  ],
])("%j is a dead letter", async (message, cause) => {
  const source = typed();
  await source.send(message);
  expect([source.sink.events, source.sink.deadLetters]).toMatchObject([
    [],
    [{ cause: expect.stringContaining(cause) }],
  ]);
});

test("a replayed dead letter keeps the headers that it needs, and its place in the order", async () => {
  const wrong = typed({
    types: { UserUnblocked: { op: "unblock", source: "header:who", target: "data.typo" } },
  });
  const message = event("UserUnblocked", 1, {}, true);
  await wrong.send({
    ...message,
    key: null,
    headers: { ...message.headers, who: "cy", authorization: "secret" },
  });
  const [letter] = wrong.sink.deadLetters;
  expect(letter.headers).toEqual({ ce_type: "UserUnblocked", ce_time: timeAt(1), who: "cy" });
  expect(letterNaming(["cy"])(letter)).toBe(true);
  for (const [second, blocks] of [
    [2, ["ana-bo"]],
    [0, []],
  ]) {
    const mended = typed();
    await mended.send(event("UserBlocked", second));
    await mended.sink.append({ events: await mended.decoder.letter(letter, mended.sink) });
    expect(facts(mended).blocks).toEqual(blocks);
  }
});

test("an erasure leaves no id in the memory, and blocks keep their order through it and a return", async () => {
  const source = typed();
  const actor = "someone-erased";
  await source.send(
    event("UserBlocked", 5, { actor }),
    event("ClubLeft", 5, { actor: "bo", club: `contacts:${actor}` }),
    event("ProfileChanged", 5, { actor, city: "Oslo" }),
    event("UserDeleted", 6, { actor }),
    event("FriendRequestSent", 2, { actor }),
  );
  expect(encodeSnapshot(source.sink.network).includes(actor)).toBe(false);
  const later = typed({}, restarted(source.sink.network));
  const { network } = later.sink;
  await later.send(event("UserUnblocked", 3, { actor }));
  network.apply({ version: network.version + 1, origin: "api", events: [{ op: "add-node", node: actor }] });
  await later.send(event("UserUnblocked", 4, { actor }));
  expect(facts(later).blocks).toEqual([`${actor}-bo`]);
});

test("an event from before the window is a dead letter, unless it erases", async () => {
  const first = typed();
  await first.send(event("UserBlocked", 10));
  await first.sink.append({ events: [{ op: "forget-order", before: Date.now() / 1000 + 1 }] });
  const source = typed({}, restarted(first.sink.network));
  expect(source.sink.network.order.size).toBe(0);
  await source.send(
    event("UserUnblocked", 9),
    event("UserBlocked", 11, { other: "cy" }),
    event("UserDeleted", 1, { actor: "di" }),
  );
  expect([facts(source).blocks, source.sink.network.isErased("di")]).toEqual([["ana-bo", "ana-cy"], true]);
  expect(source.sink.deadLetters).toMatchObject([{ cause: expect.stringContaining("orderWindowHours") }]);
  await expect(source.decoder.letter(source.sink.deadLetters[0], source.sink)).rejects.toThrow(
    "orderWindowHours",
  );
});

describe("format: event", () => {
  const pair = { source: "a", target: "b" };

  test.each([
    [{ time: "time" }, (second) => ({ time: timeAt(second) })],
    [{ sequence: "meta.n" }, (n) => ({ meta: { n } })],
  ])("is ordered with fields: %j", async (fields, stamp) => {
    const source = tableSource({ format: "event", fields });
    const ops = ["upsert", "unblock", "delete", "block"].map((op, i) => ({ op, ...pair, ...stamp(i + 1) }));
    await source.send({ value: ops.slice(2) }, ...ops.slice(0, 2).map((value) => ({ value })));
    expect([facts(source), source.sink.deadLetters]).toEqual([{ edges: [], blocks: ["a-b"] }, []]);
    expect(source.sink.network.format).toBe(3);
  });

  test("goes by arrival without them, and keeps the stored format", async () => {
    const source = tableSource({ format: "event" });
    await source.send(
      { value: { op: "delete", ...pair, time: timeAt(2) } },
      { value: { op: "upsert", ...pair, time: timeAt(1) } },
    );
    expect([facts(source).edges, source.sink.network.format]).toEqual([["a-b"], 2]);
  });
});

describe("format: rows", () => {
  test.each([
    [{ type: "ProfileViewed" }, true],
    [{ action: "friend.removed" }, true],
    [{ event_type: "follow" }, true],
    [{ specversion: "1.0" }, true],
    [{ type: "close_friend" }, false],
    [{ type: "Blocked", status: "RequestAccepted" }, false],
  ])("on %j names the format typed: %s", async (columns, warns) => {
    const source = tableSource({ format: "rows" });
    await source.send({ key: "a|b", value: { source: "a", target: "b", ...columns } });
    expect(source.warnings()).toEqual(warns ? [expect.stringContaining("format: typed")] : []);
  });

  test("that only erase miss no target", async () => {
    const source = tableSource({
      format: "rows",
      fields: { source: "user", op: "state" },
      ops: { closed: "erase", open: "ignore" },
    });
    await source.send({ value: { user: "ana", state: "closed" } });
    expect([source.sink.network.isErased("ana"), source.warnings()]).toEqual([true, []]);
  });
});

test.each([
  [{ types: undefined }, "say what each type"],
  [{ format: "rows", fields: {} }, "only to the format typed"],
  [{ types: { A: { op: "block", source: "a" } } }, "needs the path"],
  [{ types: { A: { op: "erase", node: "a", target: "b" } } }, "has no use with erase"],
  [{ fields: { source: "a" } }, "name the paths under types"],
  [{ format: "rows", types: undefined }, "no use for fields.type"],
  [{ start: "yesterday" }, "earliest, latest, or a time"],
])("the configuration %j is refused", (settings, cause) => {
  const source = { type: "kafka", brokers: "127.0.0.1:9092", topics: "t", ...TYPED_SOURCE, ...settings };
  expect(kafkaSourceSchema.safeParse(source).error.issues[0].message).toContain(cause);
});
