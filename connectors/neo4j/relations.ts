/**
 * Where granch keeps each kind of fact. An edge carries the name of the source that wrote it. The other
 * facts do not, so each is also a row of the source: only what has a row is ever removed.
 */

import { aliasOf, fingerprintOf } from "../../src/network/erasures.js";
import type { LoggedEvent } from "../../src/network/events.js";
import type { Network } from "../../src/network/network.js";
import { FOREVER } from "../../src/network/pairs.js";
import { rowKey, type Statement } from "../../src/network/source-rows/events.js";
import { type Fact, type Held, keyOf, type Relation } from "./facts.js";
import { PRIVATE, readingsOf } from "./readings.js";
import type { Neo4jSource } from "./settings.js";

type Keeping = Omit<Relation, "name" | "readings">;

/** What is known of a fact about an erased person, which no source may bring back. */
const ERASED: Held = { weight: 1, owned: false };

function edges(network: Network, origin: string): Keeping {
  const { graph, links } = network;
  return {
    symmetric: !graph.directed,
    held(source, target) {
      const link = links.get(source, target);
      if (!link) return network.isErased(source) || network.isErased(target) ? ERASED : undefined;
      return { weight: link.weight, time: link.time, owned: link.origin === origin };
    },
    *owned() {
      for (const link of links.all()) if (link.origin === origin) yield [link.source, link.target];
    },
    eventsOf({ source, target, weight, time }) {
      if (weight !== 0)
        return [{ op: "upsert", source, target, ...(weight !== 1 && { weight }), ...(time && { time }) }];
      // The edge's start cleared the pair's requests, and Neo4j may still hold one.
      const requests = [
        { op: "request", source, target },
        { op: "request", source: target, target: source },
      ] as const;
      return [
        { op: "delete", source, target },
        ...requests.filter((says) => network.rows.rowsSaying(origin, says) > 0),
      ];
    },
  };
}

function endsOf(says: Statement): [string, string] {
  if ("source" in says) return [says.source, says.target];
  if (says.op === "set") return [says.node, Object.keys(says.attributes)[0]];
  return [says.node, says.op === "join" ? says.group : ""];
}

interface RowKind {
  says(fact: Fact): Statement;
  /** The fact as it is in force, whoever wrote it. */
  standing(source: string, target: string, said: Statement | undefined): Omit<Held, "owned"> | undefined;
}

const key = (source: string, target: string): string => rowKey(keyOf({ symmetric: false }, source, target));

function rows(network: Network, origin: string, table: string, { says, standing }: RowKind): Keeping {
  const eventsOf = (fact: Fact): LoggedEvent[] => [
    {
      op: "row",
      table,
      key: key(fact.source, fact.target),
      personal: true,
      ...(fact.weight === 0 ? { gone: true } : { says: says(fact) }),
    },
  ];
  return {
    symmetric: false,
    held(source, target) {
      const said = network.rows.get(origin, table, key(source, target));
      const inForce = standing(source, target, said);
      // If another source has undone the row's fact, the weight is 0, so that the scan writes it again.
      if (said) return { weight: 0, ...inForce, owned: true };
      return inForce === ERASED ? ERASED : undefined;
    },
    *owned() {
      for (const said of network.rows.statements(origin, table)) yield endsOf(said);
    },
    eventsOf,
    // A row's key is made of its ids, so a rename leaves it under the wrong one.
    tidy: (renamed) =>
      (renamed.length > 0 ? network.rows.naming(origin, table, renamed) : []).flatMap(([old, said]) => {
        const [source, target] = endsOf(said);
        if (old === key(source, target)) return [];
        const inForce = standing(source, target, said);
        return [
          ...(inForce ? eventsOf({ source, target, ...inForce }) : []),
          { op: "row", table, key: old, gone: true },
        ];
      }),
  };
}

function rowKinds(network: Network): Record<Exclude<Relation["name"], "edges">, RowKind> {
  const { links, rules, groups, attributes } = network;
  const isErased = (id: string): boolean => network.isErased(id);
  /** A block or an opt-out holds for an erased person too, under an alias and without a row. */
  const nameOf = (id: string): string => (isErased(id) ? aliasOf(fingerprintOf(id)) : id);
  return {
    blocks: {
      says: ({ source, target }) => ({ op: "block", source, target }),
      standing(source, target) {
        const [a, b] = [source, target].map(nameOf);
        if (rules.pairs.block.until(a, b) === undefined) return undefined;
        return a === source && b === target ? { weight: 1 } : ERASED;
      },
    },
    dismissals: {
      says: ({ source, target }) => ({ op: "dismiss", source, target }),
      standing(source, target) {
        if (isErased(source) || isErased(target)) return ERASED;
        return rules.pairs.dismiss.until(source, target) === FOREVER ? { weight: 1 } : undefined;
      },
    },
    suspensions: {
      says: ({ source }) => ({ op: "suspend", node: source }),
      standing: (node) => (isErased(node) ? ERASED : rules.suspended.has(node) ? { weight: 1 } : undefined),
    },
    "opt-outs": {
      says: ({ source }) => ({ op: "opt-out", node: source }),
      standing(node) {
        const name = nameOf(node);
        if (!rules.optedOut("suggestions").has(name) || !rules.optedOut("mutuals").has(name))
          return undefined;
        return name === node ? { weight: 1 } : ERASED;
      },
    },
    requests: {
      says: ({ source, target }) => ({ op: "request", source, target }),
      standing(source, target) {
        if (isErased(source) || isErased(target)) return ERASED;
        const isAccepted = links.get(source, target) !== undefined;
        return isAccepted || rules.pairs.request.until(source, target) !== undefined
          ? { weight: 1 }
          : undefined;
      },
    },
    memberships: {
      says: ({ source, target, weight, value }) => ({
        op: "join",
        node: source,
        group: target,
        ...(weight !== 1 && { weight }),
        ...(value === PRIVATE && { private: true }),
      }),
      standing(node, group, said) {
        if (isErased(node)) return ERASED;
        if (said?.op !== "join" || !groups.get(group)?.members.has(node)) return undefined;
        return { weight: said.weight ?? 1, value: said.private ? PRIVATE : undefined };
      },
    },
    attributes: {
      says: ({ source, target, value = null }) => ({
        op: "set",
        node: source,
        attributes: { [target]: value },
      }),
      standing(node, name) {
        const value = attributes.get(node, name);
        return isErased(node) ? ERASED : value === undefined ? undefined : { weight: 1, value };
      },
    },
  };
}

/**
 * A group is private for as long as it has members. So once no row says that it is, all its members leave and
 * join again in one step. A group that has another source's members, or an owner, stays private.
 */
function reopening(network: Network, origin: string, memberships: Keeping): Keeping {
  const doubted = new Set<string>();
  function reopen(name: string): readonly LoggedEvent[] {
    const group = network.groups.get(name);
    if (!group?.isPrivate || group.owners) return [];
    const facts: Fact[] = [];
    for (const source of group.members.keys()) {
      const said = network.rows.get(origin, "memberships", key(source, name));
      if (said?.op !== "join" || said.private) return [];
      facts.push({ source, target: name, weight: said.weight ?? 1 });
    }
    return [...facts.map((fact) => ({ ...fact, weight: 0 })), ...facts].flatMap(memberships.eventsOf);
  }
  return {
    ...memberships,
    held(source, target) {
      if (network.groups.get(target)?.isPrivate) doubted.add(target);
      return memberships.held(source, target);
    },
    tidy(renamed) {
      const first = memberships.tidy?.(renamed) ?? [];
      if (first.length > 0) return first;
      const names = [...doubted];
      doubted.clear();
      return names.flatMap(reopen);
    },
  };
}

/** The kinds of fact that the mapping names, in the order of a scan. */
export function relationsOf(config: Neo4jSource, network: Network): Relation[] {
  const kinds = rowKinds(network);
  return Object.entries(readingsOf(config, network.graph.directed)).flatMap(([kind, readings]) => {
    const name = kind as Relation["name"];
    const keeping =
      name === "edges" ? edges(network, config.name) : rows(network, config.name, name, kinds[name]);
    const mayOpen = readings.some(({ link }) => link?.endProperties?.length);
    return readings.length > 0
      ? { name, readings, ...(mayOpen ? reopening(network, config.name, keeping) : keeping) }
      : [];
  });
}
