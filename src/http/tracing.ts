/**
 * A span for each request, within the caller's trace, and one for each step of a read. It is loaded only if the
 * environment names a collector. URLs and messages name people, so a span holds the route's pattern and the status.
 */
import {
  defaultTextMapGetter,
  ROOT_CONTEXT,
  type Span,
  SpanKind,
  SpanStatusCode,
  trace,
} from "@opentelemetry/api";
import { W3CTraceContextPropagator } from "@opentelemetry/core";
import { OTLPTraceExporter as JsonExporter } from "@opentelemetry/exporter-trace-otlp-http";
import { OTLPTraceExporter as ProtobufExporter } from "@opentelemetry/exporter-trace-otlp-proto";
import {
  defaultResource,
  detectResources,
  envDetector,
  resourceFromAttributes,
} from "@opentelemetry/resources";
import { BasicTracerProvider, BatchSpanProcessor } from "@opentelemetry/sdk-trace-base";
import type { FastifyReply } from "fastify";
import type { Logger } from "pino";
import { InputError } from "../common/errors.js";
import type { Caller } from "../service/service.js";

export interface Tracing {
  /** Traces a request until its answer is out. Gives the function that marks its steps, if it is sampled. */
  follow(reply: FastifyReply, route: string): Caller["step"];
  /** Sends the spans that wait. */
  close(): Promise<void>;
}

function exporterFor({
  OTEL_EXPORTER_OTLP_TRACES_PROTOCOL: own,
  OTEL_EXPORTER_OTLP_PROTOCOL: common,
}: NodeJS.ProcessEnv) {
  const protocol = own || common || "http/protobuf";
  if (protocol === "http/protobuf") return new ProtobufExporter();
  if (protocol === "http/json") return new JsonExporter();
  throw new InputError(
    `OTEL_EXPORTER_OTLP_${own ? "TRACES_" : ""}PROTOCOL is ${JSON.stringify(protocol)}, and granch sends traces as ` +
      "http/protobuf or http/json. Name the collector's HTTP port, which is usually 4318.",
  );
}

export function startTracing(log: Logger): Tracing {
  const exporter = exporterFor(process.env);
  let isFailing = false;
  const send = exporter.export.bind(exporter);
  exporter.export = (spans, done) =>
    send(spans, (result) => {
      if (result.error && !isFailing) log.warn({ err: result.error }, "the collector takes no traces");
      isFailing = result.error !== undefined;
      done(result);
    });
  const provider = new BasicTracerProvider({
    resource: defaultResource()
      .merge(resourceFromAttributes({ "service.name": "granch" }))
      .merge(detectResources({ detectors: [envDetector] })),
    spanProcessors: [new BatchSpanProcessor(exporter)],
  });
  const tracer = provider.getTracer("granch");
  const propagator = new W3CTraceContextPropagator();

  return {
    follow({ request: { method, headers }, raw: response }, route) {
      const span = tracer.startSpan(
        `${method} ${route}`,
        { kind: SpanKind.SERVER, attributes: { "http.request.method": method, "http.route": route } },
        propagator.extract(ROOT_CONTEXT, headers, defaultTextMapGetter),
      );
      if (!span.isRecording()) return undefined;
      let step: Span | undefined;
      response.once("close", () => {
        if (response.headersSent) span.setAttribute("http.response.status_code", response.statusCode);
        if (response.statusCode >= 500) span.setStatus({ code: SpanStatusCode.ERROR });
        step?.end();
        span.end();
      });
      return (name) => {
        if (!span.isRecording()) return;
        step?.end();
        step = tracer.startSpan(name, {}, trace.setSpan(ROOT_CONTEXT, span));
      };
    },
    close: () => provider.shutdown().catch(() => {}),
  };
}
