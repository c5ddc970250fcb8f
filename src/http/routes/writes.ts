import { z } from "zod";
import type { Config } from "../../../config/schema.js";
import { eventSchema, idSchema, isoTimeSchema } from "../../network/event-schema.js";
import type { GraphEvent } from "../../network/events.js";
import type { Service, WriteOptions } from "../../service/service.js";
import { HttpError, quoted } from "../errors.js";
import { stored } from "../responses/operations.js";
import { listOf, type Route, route, versioned } from "../route.js";

const PAIR_RULES = [
  ["PUT", "blocks", "block", "Hide two people from each other"],
  ["DELETE", "blocks", "unblock", "Lift this person's block"],
  ["PUT", "dismissals", "dismiss", "Stop suggesting the other person to this one"],
  ["DELETE", "dismissals", "undismiss", "Undo a dismissal"],
  ["PUT", "requests", "request", "Record a friend request, which hides the two from each other"],
  ["DELETE", "requests", "unrequest", "Withdraw or decline this person's request"],
] as const;

const OPT_OUTS = [
  ["PUT", "opt-out", "optOut", "Stop suggesting this person, or naming them as a mutual friend"],
  ["DELETE", "opt-in", "optIn", "Undo an opt-out"],
] as const;

const SUSPENSIONS = [
  ["PUT", "suspend", "Take this person out of all lists and walks, and keep their edges"],
  ["DELETE", "unsuspend", "End a suspension"],
] as const;

const snooze = z.object({
  until: isoTimeSchema.optional().describe("When the dismissal ends. Default: never."),
});

function refuseSelfLoop(event: GraphEvent, place: string): void {
  if (event.op === "rename" && event.node === event.to)
    throw new HttpError("invalid", `${place} names ${quoted(event.node)} twice. Give the new id as "to".`);
  if (!("source" in event) || event.source !== event.target) return;
  throw new HttpError(
    "invalid",
    `${place} is a self-loop: it names ${quoted(event.source)} twice. Name two different nodes.`,
  );
}

export function writeRoutes(service: Service, config: Config): Route[] {
  const write = (events: GraphEvent[], options: WriteOptions) => versioned(service.write(events, options));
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
      handle(_params, _query, { events }, options) {
        for (const [i, event] of events.entries()) refuseSelfLoop(event, `events[${i}]`);
        return write(events, options);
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
        query: op === "dismiss" ? snooze : undefined,
        handle({ id, other }, until, _body, options) {
          const event = { op, source: id, target: other, ...until };
          refuseSelfLoop(event, `This ${op}`);
          return write([event], options);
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
        handle: ({ id }, scope, _body, options) => write([{ op, node: id, ...scope }], options),
      }),
    ),
    ...SUSPENSIONS.map(([method, op, summary]) =>
      route({
        ...common,
        method,
        path: "/v1/nodes/{id}/suspension",
        name: op,
        summary,
        params: node,
        handle: ({ id }, _query, _body, options) => write([{ op, node: id }], options),
      }),
    ),
    route({
      ...common,
      method: "POST",
      path: "/v1/nodes/{id}/rename",
      name: "rename",
      summary: "Give a person another id, with all edges and rules; if it is in use, the two become one",
      note: "The two ids must differ.",
      params: node,
      body: z.strictObject({ to: idSchema }),
      handle({ id }, _query, { to }, options) {
        const event = { op: "rename", node: id, to } as const;
        refuseSelfLoop(event, "This rename");
        return write([event], options);
      },
    }),
    route({
      ...common,
      method: "DELETE",
      path: "/v1/nodes/{id}",
      name: "erase",
      summary: "Erase a person with all edges and rules; erasing twice changes nothing",
      params: node,
      handle: ({ id }, _query, _body, options) => write([{ op: "erase", node: id }], options),
    }),
  ];
}
