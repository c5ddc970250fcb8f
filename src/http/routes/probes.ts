import { z } from "zod";
import { HttpError } from "../errors.js";
import { done } from "../responses/operations.js";
import { type Route, route } from "../route.js";

interface Probed {
  ready(): boolean | Promise<boolean>;
  metrics(): Promise<string>;
}

/** What supervisors and Prometheus ask of servers and workers alike. */
export function probeRoutes({ ready, metrics }: Probed): Route[] {
  return [
    route({
      method: "GET",
      path: "/healthz",
      name: "isAlive",
      summary: "The process is alive, whatever the state of its store",
      needs: "nothing",
      response: done,
      handle: async () => ({ ok: true }),
    }),
    route({
      method: "GET",
      path: "/readyz",
      name: "isReady",
      summary: "The graph is loaded and the store takes writes",
      needs: "nothing",
      response: done,
      async handle() {
        if (await ready()) return { ok: true };
        // Anyone may ask, so the cause, which can name hosts, is left to the routes behind the token.
        throw new HttpError(
          "unavailable",
          "The store is down or takes no writes, or the graph is loading. The log says which.",
        );
      },
    }),
    route({
      method: "GET",
      path: "/metrics",
      name: "getMetrics",
      summary: "Metrics in Prometheus's text format",
      needs: "read",
      mediaType: "text/plain",
      response: z.string(),
      handle: metrics,
    }),
  ];
}
