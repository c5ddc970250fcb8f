/** These reveal blocks, private groups and attributes, which no suggestion does, so they take the admin token. */
import { z } from "zod";
import { idSchema } from "../../network/event-schema.js";
import type { Service } from "../../service/service.js";
import { explanation, person } from "../responses/people.js";
import { type Route, route } from "../route.js";

export function peopleRoutes(service: Service): Route[] {
  return [
    route({
      method: "GET",
      path: "/v1/nodes/{id}",
      name: "getPerson",
      summary: "All that granch holds on a person",
      needs: "admin",
      params: z.object({ id: idSchema }),
      response: person,
      handle: ({ id }) => service.person(id),
    }),
    route({
      method: "GET",
      path: "/v1/nodes/{id}/why/{other}",
      name: "explain",
      summary: "Why the other person is or is not suggested to this one",
      needs: "admin",
      params: z.object({ id: idSchema, other: idSchema }),
      response: explanation,
      handle: ({ id, other }) => service.why(id, other),
    }),
  ];
}
