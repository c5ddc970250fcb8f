import type { Logger } from "pino";
import { z } from "zod";
import type { Service, WriteOptions } from "../../service/service.js";
import { deadLetters, done, status, stored } from "../responses/operations.js";
import { queryNumber, type Route, route } from "../route.js";

const UNPAUSABLE = "The API and a loaded file cannot be paused.";
const SOURCE_ACTIONS = [
  {
    verb: "pause",
    summary: "Stop reading a source, keeping its cursor",
    note: UNPAUSABLE,
    logged: "paused a source",
  },
  { verb: "resume", summary: "Read a paused source again", note: UNPAUSABLE, logged: "resumed a source" },
  {
    verb: "confirm",
    summary: "Answer a source's warnings",
    note: "Answers what the source's status `asks`: it allows a large removal that waits, or clears the present warnings.",
    logged: "confirmed a source's warnings",
  },
] as const;

const RECOMPUTING_ACTIONS = [
  { verb: "pause", summary: "Stop recomputing lists in the background" },
  { verb: "resume", summary: "Recompute the lists that wait" },
] as const;

export function operationRoutes(service: Service, log: Logger): Route[] {
  const byId = z.object({ id: z.string().min(1, "is empty") });
  const source = z.object({ name: z.string().min(1, "is empty") });

  /** A route that changes something outside the graph. What an operator changed is worth a line of the log. */
  function action<Params>(
    declared: Pick<Route, "method" | "path" | "name" | "summary" | "note"> & {
      params?: z.ZodObject & z.ZodType<Params>;
    },
    logged: string,
    act: (params: Params, options: WriteOptions) => Promise<void>,
  ): Route {
    return route({
      ...declared,
      needs: "admin",
      response: done,
      async handle(params, _query, _body, options) {
        await act(params, options);
        log.info({ params }, logged);
        return { ok: true };
      },
    });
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
        log.info({ params: { id }, version }, "replayed a dead letter");
        return { version };
      },
    }),
    action(
      {
        method: "DELETE",
        path: "/v1/dead-letters/{id}",
        name: "discardDeadLetter",
        summary: "Discard a dead letter",
        params: byId,
      },
      "discarded a dead letter",
      ({ id }, options) => service.discardDeadLetter(id, options),
    ),
    ...SOURCE_ACTIONS.map(({ verb, logged, ...described }) =>
      action(
        {
          ...described,
          method: "POST",
          path: `/v1/sources/{name}/${verb}`,
          name: `${verb}Source`,
          params: source,
        },
        logged,
        ({ name }, options) =>
          verb === "confirm"
            ? service.confirmSource(name, options)
            : service.setPaused(name, verb === "pause", options),
      ),
    ),
    action(
      {
        method: "DELETE",
        path: "/v1/incidents/{id}",
        name: "dismissIncident",
        summary: "Take an incident off the status, once it is dealt with",
        params: byId,
      },
      "dismissed an incident",
      ({ id }, options) => service.dismissIncident(id, options),
    ),
    ...RECOMPUTING_ACTIONS.map(({ verb, summary }) =>
      action(
        { method: "POST", path: `/v1/recomputing/${verb}`, name: `${verb}Recomputing`, summary },
        `${verb}d recomputing`,
        (_params, options) => service.setRecomputingPaused(verb === "pause", options),
      ),
    ),
    action(
      {
        method: "POST",
        path: "/v1/rebuild",
        name: "rebuild",
        summary: "Recompute every list, serving the old ones meanwhile",
      },
      "began a rebuild",
      (_params, options) => service.rebuild(options),
    ),
  ];
}
