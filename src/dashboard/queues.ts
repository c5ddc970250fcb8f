import { createBullBoard } from "@bull-board/api";
import { BullMQAdapter } from "@bull-board/api/bullMQAdapter";
import { FastifyAdapter } from "@bull-board/fastify";
import type { FastifyInstance } from "fastify";
import type { Access } from "../http/access.js";
import { HEADERS_OF, HttpError, refusalOf, STATUS_OF } from "../http/errors.js";
import { readStatus } from "../http/status-or-outage.js";
import type { Service } from "../service/service.js";

const PREFIX = "/dashboard/queues";
/** Bull Board's page links to a web font. The policy would block it; this keeps it from being tried. */
const OUTSIDE_LINK = /<link[^>]+href="https?:[^>]*>/g;
const POLICY =
  "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; frame-ancestors 'none'";

/** Bull Board. The read token may look; changing a queue takes the admin token. */
export function mountQueues(app: FastifyInstance, service: Service, access: Access): void {
  const serverAdapter = new FastifyAdapter().setBasePath(PREFIX);
  createBullBoard({
    queues: service.queues.map((queue) => new BullMQAdapter(queue)),
    serverAdapter,
    options: { uiConfig: { boardTitle: "granch queues", miscLinks: [{ text: "Dashboard", url: "/" }] } },
  });
  app.register(async (scope) => {
    // Answered here, since Bull Board's error handler would turn a refusal into a 500.
    scope.addHook("onRequest", async ({ method, headers, routeOptions, raw, url }, reply) => {
      reply.header("content-security-policy", POLICY).header("x-content-type-options", "nosniff");
      try {
        access.demand(method === "GET" || method === "HEAD" ? "read" : "admin", raw);
        if (routeOptions.url?.startsWith(`${PREFIX}/api/`)) {
          const reading = await readStatus(service);
          if (reading.status === undefined) throw new HttpError("unavailable", reading.outage);
        }
      } catch (error) {
        const refusal = refusalOf(error);
        if (refusal === undefined) throw error;
        const { code, message } = refusal;
        if (code === "unauthorized" && headers["sec-fetch-dest"] === "document")
          return reply.redirect(`/?${new URLSearchParams({ next: url })}`);
        return reply
          .code(STATUS_OF[code])
          .headers(HEADERS_OF[code] ?? {})
          .send({ error: code, message });
      }
    });
    scope.addHook("onSend", async (_request, reply, payload) => {
      const isPage = String(reply.getHeader("content-type")).startsWith("text/html");
      return isPage && typeof payload === "string" ? payload.replace(OUTSIDE_LINK, "") : payload;
    });
    await scope.register(serverAdapter.registerPlugin(), { prefix: PREFIX });
  });
}
