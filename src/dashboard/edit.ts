/** Changes one edge for the page. Unlike the API, it asks before it creates a person, and refuses what would do nothing. */
import { HttpError, quoted } from "../http/errors.js";
import type { GraphEvent } from "../network/events.js";
import type { Service } from "../service/service.js";
import type { EdgeEdit, EditResult } from "./data.js";
import { meantId } from "./person.js";

export async function editEdge(
  service: Service,
  { op, source, target: typed, agreed }: EdgeEdit,
): Promise<EditResult> {
  const network = await service.network();
  const { graph, links, policy } = network;
  const target = meantId(network, typed);
  if (graph.indexOf(source) < 0) throw new HttpError("not-found", `${quoted(source)} has left the graph.`);
  if (target === source) throw new HttpError("invalid", "That is a self-loop. Name another person.");
  const link = links.get(source, target);
  if (op === "upsert" && link)
    throw new HttpError("conflict", `It exists already, and keeps its weight of ${link.weight}.`);
  if (op === "delete" && !link) throw new HttpError("not-found", "There is no such edge.");

  const events: GraphEvent[] = [{ op, source, target }];
  if (graph.indexOf(target) < 0) {
    const asks = network.isErased(target) ? "revive" : "create";
    if (asks !== agreed) return { target, asks };
    if (asks === "revive" && policy.finalErasure) events.unshift({ op: "add-node", node: target });
  }
  await service.write(events);
  return { target, done: `${op === "upsert" ? "Added" : "Removed"} the edge to ${target}.` };
}
