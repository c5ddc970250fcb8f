/** The page at `/` and, under `/dashboard/`, what only that page uses. */
import type { FastifyInstance, FastifyRequest } from "fastify";
import { z } from "zod";
import { type Access, type Role, sessionOf } from "../http/access.js";
import { HEADERS_OF, refusalOf, STATUS_OF } from "../http/errors.js";
import { checked } from "../http/input.js";
import type { Metrics } from "../http/metrics.js";
import { queryFlag, queryNumber } from "../http/route.js";
import { readStatus } from "../http/status-or-outage.js";
import { idSchema } from "../network/event-schema.js";
import type { Service } from "../service/service.js";
import { ASSET_TYPES, sendAsset } from "./assets.js";
import type { Absentee, Learning, Overview, Person, Session } from "./data.js";
import { editEdge } from "./edit.js";
import { healthOf } from "./health.js";
import { describeHoldings, describePerson, isKnown, meantId } from "./person.js";
import { History } from "./recent-measurements.js";
import { findPeople } from "./search.js";

interface DashboardOptions {
  readonly service: Service;
  readonly access: Access;
  readonly metrics: Metrics;
  readonly label?: string;
}

const overviewQuery = z.object({ after: queryNumber(Number.MAX_SAFE_INTEGER).optional() });
const searchQuery = z.object({ text: z.string() });
// The id is no path segment here, because browsers would rewrite the ids "." and "..".
const idQuery = z.object({ id: idSchema });
const personQuery = idQuery.extend({ fresh: queryFlag });
const whyQuery = idQuery.extend({ other: idSchema });
const editBody = z.object({
  op: z.enum(["upsert", "delete"]),
  source: idSchema,
  target: idSchema,
  agreed: z.enum(["create", "revive"]).optional(),
});

export async function mountDashboard(app: FastifyInstance, options: DashboardOptions): Promise<void> {
  const { service, access, metrics, label } = options;
  const hasQueues = service.queues.length > 0;
  const roleOf = ({ raw }: FastifyRequest): Role => access.demand("read", raw);
  const history = new History(metrics);

  app.get("/", (request, reply) => {
    try {
      roleOf(request);
    } catch (error) {
      const code = refusalOf(error)?.code;
      if (code === undefined || code === "forbidden") throw error;
      // The page holds no data, and asks for the token itself.
      reply.code(STATUS_OF[code]).headers(HEADERS_OF[code] ?? {});
      // A session of a former token would count as a wrong guess with every request.
      if (code !== "unavailable" && request.headers.cookie !== undefined)
        reply.header("set-cookie", access.closeSession());
    }
    return sendAsset(reply, "index.html");
  });
  for (const name of Object.keys(ASSET_TYPES) as (keyof typeof ASSET_TYPES)[]) {
    if (name !== "index.html") app.get(`/dashboard/${name}`, (_request, reply) => sendAsset(reply, name));
  }

  app.register(
    async (api) => {
      api.addHook("onRequest", async (request, reply) => {
        roleOf(request);
        reply.header("cache-control", "no-store");
      });
      api.get(
        "/session",
        (request): Session => ({ role: roleOf(request), usesTokens: access.usesTokens, hasQueues, label }),
      );
      api.post("/session", (request, reply) => {
        reply.header("set-cookie", access.openSession(roleOf(request), request.headers));
        return {};
      });
      api.delete("/session", async (request, reply) => {
        const session = access.usesTokens ? sessionOf(request.headers) : undefined;
        if (session) await service.signOut(session.id, session.expiry);
        reply.header("set-cookie", access.closeSession());
        return {};
      });
      api.get("/overview", async (request): Promise<Overview> => {
        const { after = 0 } = checked(overviewQuery, request.query);
        const reading = await readStatus(service);
        const samples = history.samples.filter(({ time }) => time > after);
        return { health: healthOf(reading, history.samples), status: reading.status, samples };
      });
      api.get("/people", (request) =>
        findPeople(service, checked(searchQuery, request.query).text, roleOf(request) === "admin"),
      );
      api.get("/person", async (request): Promise<Person | Absentee> => {
        const query = checked(personQuery, request.query);
        const network = await service.network();
        const id = meantId(network, query.id);
        const isAbsent = network.graph.indexOf(id) < 0 && isKnown(network, id) && roleOf(request) === "admin";
        return isAbsent ? { id, isAbsent } : describePerson(service, id, query.fresh);
      });
      api.post("/edge", (request) => {
        access.demand("admin", request.raw);
        return editEdge(service, checked(editBody, request.body));
      });
      api.get("/holdings", (request) => {
        access.demand("admin", request.raw);
        return describeHoldings(service, checked(idQuery, request.query).id);
      });
      api.get("/why", async (request) => {
        access.demand("admin", request.raw);
        const { id, other } = checked(whyQuery, request.query);
        return service.why(id, meantId(await service.network(), other));
      });
      api.get(
        "/learning",
        async (): Promise<Learning> => ({
          rankers: await service.rankers(),
          experiment: await service.experiment(),
          runs: await service.tuningRuns(),
        }),
      );
    },
    { prefix: "/dashboard/api" },
  );

  if (hasQueues) (await import("./queues.js")).mountQueues(app, service, access);
  const stop = history.follow(service);
  app.addHook("onClose", async () => stop());
}
