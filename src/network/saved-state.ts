/** All of a network beside its graph, as the sections of a snapshot. docs/stored-formats.md describes them. */
import type { Network } from "./network.js";
import type { Fact } from "./part.js";
import type { Policy } from "./policy.js";

/** Facts are split over sections so that no string nears V8's limit. */
const FACTS_PER_SECTION = 50_000;

type Header = {
  readonly version: number;
  readonly token: string;
  readonly time?: number;
  readonly configuredAt: number;
  readonly policy: Policy;
  /** How many sections of facts follow the header. */
  readonly factSections: number;
  /** How many sections each part has after the facts, in order. Without it, all of them are the rows'. */
  readonly partSections?: Readonly<Record<string, number>>;
};

const json = (value: unknown): Buffer => Buffer.from(JSON.stringify(value));

export function encodeState({ parts, version, token, time, configuredAt, policy }: Network): Buffer[] {
  const saved = Object.entries(parts).map(([name, part]) => ({ name, ...part.save() }));
  const factSections: Buffer[] = [];
  const pending: Fact[] = [];
  for (const { facts = [] } of saved) {
    for (const fact of facts) {
      if (pending.push(fact) === FACTS_PER_SECTION) factSections.push(json(pending.splice(0)));
    }
  }
  factSections.push(json(pending));
  const partSections = Object.fromEntries(saved.map(({ name, sections = [] }) => [name, sections.length]));
  const own: Header = {
    version,
    token,
    time,
    configuredAt,
    policy,
    factSections: factSections.length,
    partSections,
  };
  const header = Object.assign(own, ...saved.map((part) => part.header));
  return [json(header), ...factSections, ...saved.flatMap(({ sections = [] }) => sections)];
}

/** `network` is new, and has the graph that the state was encoded with. */
export function restoreState(network: Network, [head, ...rest]: readonly Buffer[]): void {
  const header: Header = JSON.parse(head.toString());
  network.configure(header.policy);
  network.version = header.version;
  network.token = header.token;
  network.time = header.time ?? 0;
  network.configuredAt = header.configuredAt;
  const byOp = new Map<string, Fact[]>();
  for (const section of rest.splice(0, header.factSections)) {
    for (const fact of JSON.parse(section.toString()) as Fact[]) {
      if (!byOp.get(fact.op)?.push(fact)) byOp.set(fact.op, [fact]);
    }
  }
  const facts = <F extends Fact>(...ops: string[]): F[] => ops.flatMap((op) => (byOp.get(op) ?? []) as F[]);
  const counts = Object.entries(header.partSections ?? { rows: rest.length });
  const sections = new Map(counts.map(([name, count]) => [name, rest.splice(0, count)]));
  for (const [name, part] of Object.entries(network.parts))
    part.restore({ header, facts, sections: sections.get(name) ?? [] });
}
