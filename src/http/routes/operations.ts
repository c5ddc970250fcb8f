import type { Logger } from "pino";
import { z } from "zod";
import type { Service } from "../../service/service.js";
import { deadLetters, done, stored } from "../responses.js";
import { queryNumber, type Route, route } from "../route.js";

export function operationRoutes(service: Service, log: Logger): Route[] {
  const letter = z.object({ id: z.string().min(1, "is empty") });

  /** What an operator changed is worth a line of the log. */
  async function act(action: Promise<void>, fields: object, message: string): Promise<object> {
    await action;
    log.info(fields, message);
    return { ok: true };
  }

  return [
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
      params: letter,
      response: stored,
      async handle({ id }) {
        const version = await service.replayDeadLetter(id);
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
      params: letter,
      response: done,
      handle: ({ id }) => act(service.discardDeadLetter(id), { letter: id }, "discarded a dead letter"),
    }),
    ...(["pause", "resume"] as const).map((verb) =>
      route({
        method: "POST",
        path: `/v1/sources/{name}/${verb}`,
        name: `${verb}Source`,
        summary:
          verb === "pause" ? "Stop reading a source, keeping its cursor" : "Read a paused source again",
        needs: "admin",
        params: z.object({ name: z.string().min(1, "is empty") }),
        response: done,
        handle: ({ name }) =>
          act(service.setPaused(name, verb === "pause"), { source: name }, `${verb}d a source`),
      }),
    ),
    route({
      method: "POST",
      path: "/v1/rebuild",
      name: "rebuild",
      summary: "Recompute every list, serving the old ones meanwhile",
      needs: "admin",
      response: done,
      handle: () => act(service.rebuild(), {}, "began a rebuild"),
    }),
  ];
}
