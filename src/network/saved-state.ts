/** All of a network beside its graph, as the sections of a snapshot. docs/stored-formats.md describes them. */
import type { ErasureCounts } from "./erasures.js";
import type { AttributeEvent, JoinEvent, OptOutEvent, PairRuleEvent } from "./events.js";
import type { Network } from "./network.js";
import type { Policy } from "./policy.js";
import { Rankers } from "./rankers.js";

/** Facts are split over sections so that no string nears V8's limit. */
const FACTS_PER_SECTION = 50_000;

type Fact =
  | PairRuleEvent
  | OptOutEvent
  | JoinEvent
  | AttributeEvent
  | { readonly op: "former-friend"; readonly source: string; readonly target: string; readonly until: number }
  | { readonly op: "erased"; readonly fingerprint: string };

interface Header {
  readonly version: number;
  readonly token: string;
  readonly configuredAt: number;
  readonly policy: Policy;
  readonly origins: readonly string[];
  readonly erasures: ErasureCounts;
  readonly rankers: readonly [name: string, ranker: unknown][];
  readonly shares: Readonly<Record<string, number>>;
  /** How many sections of facts follow. The sources' rows come after them. */
  readonly factSections: number;
}

const json = (value: unknown): Buffer => Buffer.from(JSON.stringify(value));

function* factsOf({ rules, groups, attributes, erased }: Network): Generator<Fact> {
  yield* rules.events();
  for (const [source, target, until] of rules.pairs["former-friend"]) {
    yield { op: "former-friend", source, target, until };
  }
  yield* groups.events();
  yield* attributes.events();
  for (const fingerprint of erased) yield { op: "erased", fingerprint };
}

export function encodeState(network: Network): Buffer[] {
  const sections: Buffer[] = [];
  const facts: Fact[] = [];
  for (const fact of factsOf(network)) {
    if (facts.push(fact) === FACTS_PER_SECTION) sections.push(json(facts.splice(0)));
  }
  sections.push(json(facts));
  const { version, token, configuredAt, policy, origins, erasures, rankers } = network;
  const header: Header = {
    version,
    token,
    configuredAt,
    policy,
    origins,
    erasures,
    rankers: [...rankers.stored],
    shares: rankers.shares,
    factSections: sections.length,
  };
  return [json(header), ...sections, ...network.rows.encode()];
}

/** `network` is new, and has the graph that the state was encoded with. */
export function restoreState(network: Network, [head, ...sections]: readonly Buffer[]): void {
  const header: Header = JSON.parse(head.toString());
  network.configure(header.policy);
  network.version = header.version;
  network.token = header.token;
  network.configuredAt = header.configuredAt;
  network.origins.splice(0, network.origins.length, ...header.origins);
  Object.assign(network.erasures, header.erasures);
  network.rankers = new Rankers(new Map(header.rankers), header.shares);
  network.rows.restore(sections.slice(header.factSections));
  for (const section of sections.slice(0, header.factSections)) {
    for (const fact of JSON.parse(section.toString()) as Fact[]) {
      if (fact.op === "erased") network.erased.add(fact.fingerprint);
      else if (fact.op === "join") network.groups.restore(fact);
      else if (fact.op === "set") network.attributes.set(fact.node, fact.attributes);
      else if (fact.op === "former-friend") network.rules.set(fact.op, fact.source, fact.target, fact.until);
      else network.rules.apply(fact);
    }
  }
}
