/** What the tests and the benchmark of typed events share: a generated history, and what it must lead to. */
import { seededRandom } from "../../../src/common/random.js";
import { Network } from "../../../src/network/network.js";

const PAIR = { source: "data.actor", target: "data.other" };
const ONE = { node: "data.actor" };
const MEMBER = { ...ONE, group: "data.club" };

export const TYPED_SOURCE = {
  format: "typed",
  fields: { type: "header:ce_type", time: "time" },
  types: {
    FriendRequestSent: { op: "request", ...PAIR },
    FriendRequestWithdrawn: { op: "unrequest", ...PAIR },
    FriendRequestAccepted: { op: "upsert", ...PAIR, weight: "data.weight" },
    Unfriended: { op: "delete", ...PAIR },
    UserBlocked: { op: ["block", "delete"], ...PAIR },
    UserUnblocked: { op: "unblock", ...PAIR },
    Dismissed: { op: "dismiss", ...PAIR, until: "data.until" },
    DismissalUndone: { op: "undismiss", ...PAIR },
    ClubJoined: { op: "join", ...MEMBER, weight: "data.weight" },
    ClubLeft: { op: "leave", ...MEMBER },
    OptedOut: { op: "opt-out", ...ONE, scope: "data.scope" },
    OptedIn: { op: "opt-in", ...ONE, scope: "data.scope" },
    ProfileChanged: { op: "set", ...ONE, attributes: { city: "data.city", tier: "data.tier" } },
    SignedUp: { op: "add-node", ...ONE },
    Suspended: { op: "suspend", ...ONE },
    Reinstated: { op: "unsuspend", ...ONE },
    UserDeleted: { op: "erase", ...ONE },
  },
};

const FIRST_TIME = Date.UTC(2025, 0, 1);
const ALL_TYPES = [
  ...Object.keys(TYPED_SOURCE.types).filter((type) => type !== "UserDeleted"),
  "ProfileViewed",
];

/** Events in their true order, each with a time of its own. Each person deals with the next `circle` people. */
export function historyOf({ events, people, seed, circle = people - 1, erasures = 1, types = ALL_TYPES }) {
  const random = seededRandom(seed);
  const below = (count) => Math.floor(random() * count);
  const pick = (items) => items[below(items.length)];
  return Array.from({ length: events }, (_, i) => {
    const first = below(people);
    const ends = [first, (first + 1 + below(circle)) % people].map((number) => `u${number}`);
    const [actor, other] = random() < 0.5 ? ends : ends.reverse();
    const type = random() < erasures / events ? "UserDeleted" : pick(types);
    const details = {
      FriendRequestAccepted: { other, weight: 1 + below(3) },
      Dismissed: { other, until: pick([undefined, "2090-01-01T00:00:00.000Z", "2091-01-01T00:00:00.000Z"]) },
      ClubJoined: { club: `c${first >> 2}`, weight: 1 + below(2) },
      ClubLeft: { club: `c${first >> 2}` },
      OptedOut: { scope: pick([undefined, "mutuals", "suggestions"]) },
      OptedIn: { scope: pick([undefined, "mutuals", "suggestions"]) },
      ProfileChanged: { city: pick(["Oslo", "Lima", null, undefined]), tier: pick(["a", "b", undefined]) },
      ProfileViewed: { other, email: `${actor}@example.com` },
    };
    return {
      type,
      time: new Date(FIRST_TIME + 700 * i).toISOString(),
      data: { actor, ...(details[type] ?? { other }) },
    };
  });
}

/** An event as a CloudEvent, keyed by the acting user. */
export const cloudEvent = ({ type, time, data }, isBinary = false) =>
  isBinary
    ? { key: data.actor, value: data, headers: { ce_specversion: "1.0", ce_type: type, ce_time: time } }
    : { key: data.actor, value: { specversion: "1.0", source: "/app", type, time, data } };

/** The network that the history gives when it is applied in order as plain events. */
export function inTimeOrder(history, policy = {}) {
  const network = new Network();
  network.configure(policy);
  const events = history.flatMap(({ type, time, data }) =>
    [TYPED_SOURCE.types[type]?.op ?? []].flat().map((op) => {
      const { actor, other, club, city, tier, ...details } = data;
      if (TYPED_SOURCE.types[type].source) return { op, source: actor, target: other, time, ...details };
      const attributes = JSON.parse(JSON.stringify({ city, tier }));
      return { op, node: actor, group: club, attributes, ...details };
    }),
  );
  network.apply({ version: 1, origin: "kafka", time: Date.now(), events });
  return network;
}

/** All of a network's edges and rules, as sorted texts. */
export function stateOf({ graph, links, rules, groups, attributes, erased }) {
  const pair = (a, b) => (graph.directed ? [a, b] : [a, b].sort());
  const facts = [
    ...Array.from(links.all(), ({ source, target, weight, time }) => [
      "edge",
      pair(source, target),
      weight,
      time,
    ]),
    ...Array.from(rules.pairs["former-friend"], ([a, b]) => ["former", pair(a, b)]),
    ...rules.events(),
    ...groups.events(),
    ...attributes.events(),
    ...erased,
  ];
  return facts.map((fact) => JSON.stringify(fact)).sort();
}
