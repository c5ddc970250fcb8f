import { z } from "zod";
import type { Config } from "../../../config/schema.js";
import { eventSchema, idSchema } from "../../graph/event-schema.js";
import type { GraphEvent } from "../../graph/events.js";
import type { Service } from "../../service/service.js";
import { HttpError, quoted } from "../errors.js";
import { stored } from "../responses.js";
import { listOf, type Route, route } from "../route.js";

const PAIR_RULES = [
  ["PUT", "blocks", "block", "Hide two people from each other"],
  ["DELETE", "blocks", "unblock", "Lift this person's block"],
  ["PUT", "dismissals", "dismiss", "Stop suggesting the other person to this one"],
  ["DELETE", "dismissals", "undismiss", "Undo a dismissal"],
] as const;

const OPT_OUTS = [
  ["PUT", "opt-out", "optOut", "Stop suggesting this person, or naming them as a mutual friend"],
  ["DELETE", "opt-in", "optIn", "Undo an opt-out"],
] as const;

function refuseSelfLoop(event: GraphEvent, place: string): void {
  if (!("source" in event) || event.source !== event.target) return;
  throw new HttpError(
    "invalid",
    `${place} is a self-loop: it names ${quoted(event.source)} twice. Name two different nodes.`,
  );
}

export function writeRoutes(service: Service, config: Config): Route[] {
  const write = async (events: GraphEvent[]): Promise<object> => ({ version: await service.write(events) });
  const common = { needs: "admin", response: stored } as const;
  const node = z.object({ id: idSchema });

  return [
    route({
      ...common,
      method: "POST",
      path: "/v1/edges",
      name: "writeEvents",
      summary: "Store a batch of events, all or none",
      note: "An event's source and target must differ.",
      body: z.strictObject({ events: listOf(eventSchema, config.maxBatchEvents, "maxBatchEvents") }),
      handle(_params, _query, { events }) {
        for (const [i, event] of events.entries()) refuseSelfLoop(event, `events[${i}]`);
        return write(events);
      },
    }),
    ...PAIR_RULES.map(([method, collection, op, summary]) =>
      route({
        ...common,
        method,
        path: `/v1/nodes/{id}/${collection}/{other}`,
        name: op,
        summary,
        note: "The two ids must differ.",
        params: node.extend({ other: idSchema }),
        handle({ id, other }) {
          const event = { op, source: id, target: other };
          refuseSelfLoop(event, `This ${op}`);
          return write([event]);
        },
      }),
    ),
    ...OPT_OUTS.map(([method, op, name, summary]) =>
      route({
        ...common,
        method,
        path: "/v1/nodes/{id}/opt-out",
        name,
        summary,
        params: node,
        query: z.object({ scope: z.enum(["suggestions", "mutuals"]).optional().describe("Default: both.") }),
        handle: ({ id }, scope) => write([{ op, node: id, ...scope }]),
      }),
    ),
    route({
      ...common,
      method: "DELETE",
      path: "/v1/nodes/{id}",
      name: "erase",
      summary: "Erase a person with all edges and rules; erasing twice changes nothing",
      params: node,
      handle: ({ id }) => write([{ op: "erase", node: id }]),
    }),
  ];
}
