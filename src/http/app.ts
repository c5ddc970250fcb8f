/** What servers and workers share: Fastify set up for our ids, limits and errors, and a clean stop. */
import type { Readable } from "node:stream";
import Fastify, {
  type FastifyError,
  type FastifyInstance,
  type FastifyReply,
  type FastifyRequest,
} from "fastify";
import type { Logger } from "pino";
import type { Config } from "../../config/schema.js";
import { InputError } from "../common/errors.js";
import { type Access, checkExposure } from "./access.js";
import { HEADERS_OF, HttpError, quoted, refusalOf, STATUS_OF } from "./errors.js";
import { KEY_HEADER, writeOptions } from "./idempotency.js";
import { BAD_ESCAPE, checked, parseBody, parseQuery } from "./input.js";
import type { Metrics } from "./metrics.js";
import { isWrite, type Route } from "./route.js";
import type { Tracing } from "./tracing.js";

/** Room for a dozen of the longest ids, percent-encoded. */
const MAX_HEADER_BYTES = 64 << 10;
const REQUEST_TIMEOUT_MS = 60_000;
const DRAIN_MS = 5000;
const METHODS = ["GET", "POST", "PUT", "DELETE"] as const;
const PROMETHEUS_TEXT = "text/plain; version=0.0.4";
const NONE = Object.freeze({});

export interface Listening {
  readonly url: string;
  /** Takes no new requests, and gives those in flight five seconds. */
  close(): Promise<void>;
}

interface AppOptions {
  readonly config: Config;
  readonly access: Access;
  readonly metrics: Metrics;
  readonly log: Logger;
  readonly tracing?: Tracing;
}

export function createApp(routes: readonly Route[], options: AppOptions): FastifyInstance {
  const app = Fastify({
    bodyLimit: options.config.maxBodyBytes,
    requestTimeout: REQUEST_TIMEOUT_MS,
    return503OnClosing: false,
    http: { maxHeaderSize: MAX_HEADER_BYTES },
    // The schemas refuse a long id by name; the router would only say that there is no such route.
    routerOptions: { maxParamLength: MAX_HEADER_BYTES },
    frameworkErrors: (error, _request, reply) => refuse(error, reply as FastifyReply, options),
  });
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("*", { parseAs: "buffer" }, async (request: FastifyRequest, bytes: Buffer) =>
    parseBody(bytes, request.headers["content-type"]),
  );
  app.setErrorHandler((error, _request, reply) => refuse(error, reply, options));
  // A hook and not a handler, so that a wrong route or method is named before any body is read.
  app.addHook("onRequest", (request, reply, next) => {
    if (request.is404) next(missingRoute(app, reply));
    else options.access.whenDue(request.raw, next);
  });
  for (const route of routes) mount(app, route, options);
  return app;
}

function missingRoute(app: FastifyInstance, reply: FastifyReply): HttpError {
  const { method, url } = reply.request;
  const path = url.split("?")[0];
  const allowed = METHODS.filter((other) => app.findRoute({ method: other, url: path })).join(", ");
  if (allowed === "") {
    return new HttpError("not-found", `There is no route ${quoted(path)}. /openapi.json lists the routes.`);
  }
  reply.header("allow", allowed);
  return new HttpError("method-not-allowed", `This route takes ${allowed}, not ${method}.`);
}

/** Cached reads run through here, so it uses callbacks, and looks up nothing that it can bind now. */
function mount(app: FastifyInstance, route: Route, { access, metrics, log, tracing }: AppOptions): void {
  const { needs, params, query, body, timed, commaSeparated, mediaType = "application/json" } = route;
  const known = Object.keys(query?.shape ?? {});
  const url = route.path.replace(/\{(\w+)\}/g, ":$1");
  const type = `${mediaType === "text/plain" ? PROMETHEUS_TEXT : mediaType}; charset=utf-8`;
  const isStream = mediaType === "application/x-ndjson";
  const keyHeader = isWrite(route) ? KEY_HEADER.toLowerCase() : undefined;
  const answers = metrics.answers(route.method, url);
  app.route({
    method: route.method,
    url,
    // Fastify answers HEAD by making the whole body and dropping it.
    exposeHeadRoute: !isStream,
    // Before the body is read, so that a stranger cannot make us parse one.
    onRequest(request, _reply, next) {
      if (needs !== "nothing") access.demand(needs, request.raw);
      next();
    },
    handler(request, reply) {
      const began = timed ? performance.now() : 0;
      const step = needs === "nothing" ? undefined : tracing?.follow(reply, url);
      const mark = request.url.indexOf("?");
      const given = mark < 0 ? NONE : parseQuery(request.url.slice(mark + 1), known, commaSeparated);
      if (body === undefined && request.body !== undefined && Object.keys(request.body ?? {}).length > 0) {
        throw new HttpError("invalid", "This route takes no body. Its options go in the query.");
      }
      route
        .handle(
          params && checked(params, request.params),
          query && given !== NONE ? checked(query, given) : NONE,
          body && checked(body, request.body),
          keyHeader === undefined
            ? { isAbandoned: () => request.socket.destroyed, step }
            : writeOptions(request.headers[keyHeader], [
                route.method,
                route.path,
                request.params,
                given,
                body && request.body,
              ]),
        )
        .then(
          (answer) => {
            if (isStream)
              (answer as Readable).once("error", (err) =>
                log.warn({ route: url, err }, "cut a stream short"),
              );
            reply.type(type).send(answer);
            answers.ok++;
            if (timed) metrics.read((performance.now() - began) / 1000);
          },
          (error) => {
            // Work that was stopped because its client had left is no failure.
            if (request.socket.destroyed && refusalOf(error)) reply.hijack();
            else reply.send(error instanceof Error ? error : new Error(String(error)));
          },
        );
    },
  });
}

function fastifyRefusal(error: unknown, config: Config): HttpError | undefined {
  const { code, statusCode = 500, message } = error as FastifyError;
  if (code === "FST_ERR_BAD_URL") return new HttpError("invalid", BAD_ESCAPE);
  if (code === "FST_ERR_CTP_BODY_TOO_LARGE") {
    const limit = `${config.maxBodyBytes} bytes (maxBodyBytes)`;
    return new HttpError("too-large", `The body is larger than ${limit}. Send smaller batches.`);
  }
  if (statusCode >= 500) return undefined;
  return new HttpError(statusCode === 415 ? "unsupported-type" : "invalid", message);
}

function refuse(error: unknown, reply: FastifyReply, { config, metrics, log }: AppOptions): void {
  const refusal = refusalOf(error) ?? fastifyRefusal(error, config);
  const { code, message } = refusal ?? new HttpError("internal", "granch failed. Its log has the cause.");
  const status = STATUS_OF[code];
  // The route's pattern is logged, not the URL or the message, which name people.
  const { method, routeOptions } = reply.request;
  const route = routeOptions.url;
  if (refusal === undefined) log.error({ method, route, err: error }, "a request failed");
  else log.debug({ method, route, status }, "refused a request");
  metrics.refused(method, route, code, message);
  reply.headers(HEADERS_OF[code] ?? {});
  reply.code(status).header("x-content-type-options", "nosniff").send({ error: code, message });
}

const LISTEN_FAILURES: Record<string, string> = {
  EADDRINUSE: "another program listens there. Stop it, or choose another --port",
  EACCES: "this user may not use the port. Choose a --port above 1023",
  EADDRNOTAVAIL: "this machine has no such address. Check the host setting",
  ENOTFOUND: "the name is unknown. Check the host setting",
};

export async function listen(app: FastifyInstance, config: Config, port: number): Promise<Listening> {
  let url: string;
  try {
    checkExposure(config);
    url = await app.listen({ host: config.host, port });
  } catch (error) {
    await app.close();
    const cause = LISTEN_FAILURES[(error as NodeJS.ErrnoException).code ?? ""];
    throw cause ? new InputError(`cannot listen on ${config.host} port ${port}: ${cause}.`) : error;
  }
  return {
    url,
    async close() {
      // A kept-alive connection turns idle only when its answer is out, which may be after `close` looked.
      const sweep = setInterval(() => app.server.closeIdleConnections(), 20);
      const deadline = setTimeout(() => app.server.closeAllConnections(), DRAIN_MS);
      await app.close();
      clearInterval(sweep);
      clearTimeout(deadline);
    },
  };
}
