/** The yardstick for reads: a Fastify route that does one Redis GET. Prints its URL. */
import Fastify from "fastify";
import { Redis } from "ioredis";

const redis = new Redis(process.argv[2]);
const app = Fastify();
app.get<{ Params: { id: string } }>("/v1/nodes/:id/suggestions", async (request, reply) => {
  reply.type("application/json");
  return redis.get(`bare:${request.params.id}`);
});
console.log(await app.listen({ host: "127.0.0.1", port: 0 }));
