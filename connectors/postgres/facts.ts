import type { Network } from "../../src/network/network.js";
import type { Statement } from "../../src/network/source-rows/events.js";

/** Whether the network has what a row says. Something else, such as a write through the API, may have undone it. */
export function holds({ graph, links, rules, groups, attributes }: Network, says: Statement): boolean {
  switch (says.op) {
    case "upsert":
      return links.get(says.source, says.target) !== undefined;
    case "request":
    case "block":
    case "dismiss":
      if (rules.pairs[says.op].until(says.source, says.target) !== undefined) return true;
      // An edge takes the place of a request.
      return says.op === "request" && links.get(says.source, says.target) !== undefined;
    case "join":
      return groups.of(says.node).has(says.group);
    case "opt-out":
      return (["suggestions", "mutuals"] as const).every(
        (scope) => (says.scope ?? scope) !== scope || rules.optedOut(scope).has(says.node),
      );
    case "suspend":
      return rules.suspended.has(says.node);
    case "add-node":
      return graph.indexOf(says.node) >= 0;
    case "set":
      return Object.entries(says.attributes).every(
        ([name, value]) => (attributes.get(says.node, name) ?? null) === value,
      );
  }
}
