import type { Logger } from "pino";
import { z } from "zod";
import type { Service } from "../../service/service.js";
import { deadLetters, done, status, stored } from "../responses/operations.js";
import { queryNumber, type Route, route } from "../route.js";

export function operationRoutes(service: Service, log: Logger): Route[] {
  const byId = z.object({ id: z.string().min(1, "is empty") });
  const source = z.object({ name: z.string().min(1, "is empty") });

  /** What an operator changed is worth a line of the log. */
  async function act(action: Promise<void>, fields: object, message: string): Promise<object> {
    await action;
    log.info(fields, message);
    return { ok: true };
  }

  return [
    route({
      method: "GET",
      path: "/v1/status",
      name: "getStatus",
      summary: "The graph's size, the work that waits, the incidents, the sources and the processes",
      needs: "read",
      response: status,
      handle: () => service.status(),
    }),
    route({
      method: "GET",
      path: "/v1/dead-letters",
      name: "getDeadLetters",
      summary: "Messages that could not become events, newest first",
      needs: "admin",
      query: z.object({ limit: queryNumber(1000).optional().describe("Default: 100.") }),
      response: deadLetters,
      handle: async (_params, { limit = 100 }) => ({ deadLetters: await service.deadLetters(limit) }),
    }),
    route({
      method: "POST",
      path: "/v1/dead-letters/{id}/replay",
      name: "replayDeadLetter",
      summary: "Decode a dead letter again and store its events",
      needs: "admin",
      params: byId,
      response: stored,
      async handle({ id }, _query, _body, options) {
        const version = await service.replayDeadLetter(id, options);
        log.info({ letter: id, version }, "replayed a dead letter");
        return { version };
      },
    }),
    route({
      method: "DELETE",
      path: "/v1/dead-letters/{id}",
      name: "discardDeadLetter",
      summary: "Discard a dead letter",
      needs: "admin",
      params: byId,
      response: done,
      handle: ({ id }, _query, _body, options) =>
        act(service.discardDeadLetter(id, options), { letter: id }, "discarded a dead letter"),
    }),
    ...(["pause", "resume"] as const).map((verb) =>
      route({
        method: "POST",
        path: `/v1/sources/{name}/${verb}`,
        name: `${verb}Source`,
        summary:
          verb === "pause" ? "Stop reading a source, keeping its cursor" : "Read a paused source again",
        note: "The API and a loaded file cannot be paused.",
        needs: "admin",
        params: source,
        response: done,
        handle: ({ name }, _query, _body, options) =>
          act(service.setPaused(name, verb === "pause", options), { source: name }, `${verb}d a source`),
      }),
    ),
    route({
      method: "POST",
      path: "/v1/sources/{name}/confirm",
      name: "confirmSource",
      summary: "Answer a source's warnings",
      note: "A Neo4j source goes on with a scan that removes most of its edges, and a Kafka source clears its present warnings. Other sources have nothing to confirm.",
      needs: "admin",
      params: source,
      response: done,
      handle: ({ name }, _query, _body, options) =>
        act(service.confirmSource(name, options), { source: name }, "confirmed a source's warnings"),
    }),
    route({
      method: "DELETE",
      path: "/v1/incidents/{id}",
      name: "dismissIncident",
      summary: "Take an incident off the status, once it is dealt with",
      needs: "admin",
      params: byId,
      response: done,
      handle: ({ id }, _query, _body, options) =>
        act(service.dismissIncident(id, options), { incident: id }, "dismissed an incident"),
    }),
    route({
      method: "POST",
      path: "/v1/rebuild",
      name: "rebuild",
      summary: "Recompute every list, serving the old ones meanwhile",
      needs: "admin",
      response: done,
      handle: (_params, _query, _body, options) => act(service.rebuild(options), {}, "began a rebuild"),
    }),
  ];
}
