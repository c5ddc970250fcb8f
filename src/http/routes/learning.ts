/** What was shown, the rankers, and who gets which. */

import { z } from "zod";
import type { Config } from "../../../config/schema.js";
import { idSchema } from "../../network/event-schema.js";
import { MAX_HORIZON } from "../../proximity/settings.js";
import type { Service } from "../../service/service.js";
import { experiment, rankers, stored, tuningRuns } from "../responses/operations.js";
import { texts } from "../responses/parts.js";
import { listOf, type Route, route, versioned } from "../route.js";

const MAX_SHOWN = 1000;

const rankerName = z
  .string()
  .regex(/^[\w.-]{1,64}$/, "must be 1 to 64 letters, digits, dots, dashes or underscores");

/** The service checks the file and names what is wrong with it; this only describes it. */
const rankerFile = z.looseObject({}).meta({
  description: "The content of a file that `granch tune` wrote.",
  properties: {
    format: { const: "granch-ranker" },
    version: { type: "integer", minimum: 1 },
    horizon: { type: "integer", minimum: 2, maximum: MAX_HORIZON },
    model: { type: ["object", "null"] },
  },
  required: ["format", "version", "horizon", "model"],
  examples: [{ format: "granch-ranker", version: 1, horizon: 4, model: null }],
});

const error = "must be a number from 0 to 1";
const shares = z.preprocess(
  (given, context) => {
    // A record's schema would drop this key without a word.
    if (Object.hasOwn(Object(given), "__proto__"))
      context.addIssue({ code: "custom", message: "has __proto__, which is no ranker's name" });
    return given;
  },
  z.record(rankerName, z.number().min(0, { error }).max(1, { error })).meta({ minProperties: 1 }),
);

export function learningRoutes(service: Service, config: Config): Route[] {
  const write = { needs: "admin", response: stored } as const;
  const ranker = { ...write, path: "/v1/rankers/{name}", params: z.object({ name: rankerName }) };
  const impression = z.strictObject({
    node: idSchema,
    shown: listOf(idSchema, MAX_SHOWN, "fixed"),
    ranker: rankerName.optional().describe("The ranker of the answer. Default: that of the stored list."),
  });

  return [
    route({
      ...write,
      method: "POST",
      path: "/v1/impressions",
      name: "recordImpressions",
      summary: "Record who was shown to whom",
      body: z.strictObject({ impressions: listOf(impression, config.maxBatchEvents, "maxBatchEvents") }),
      response: stored.extend({
        unknownRankers: texts(
          "Names that no ranker has. Their showings are kept, and credited to nobody.",
        ).optional(),
      }),
      async handle(_params, _query, { impressions }, options) {
        const version = await service.recordImpressions(impressions, options);
        const { rankers } = await service.network();
        const unknown = new Set(
          impressions.flatMap(({ ranker }) => (ranker && !rankers.has(ranker) ? ranker : [])),
        );
        return { version, unknownRankers: unknown.size > 0 ? [...unknown] : undefined };
      },
    }),
    route({
      method: "GET",
      path: "/v1/rankers",
      name: "getRankers",
      summary: "The rankers, with their shares and what they had shown and accepted",
      needs: "admin",
      response: rankers,
      handle: async () => ({ rankers: await service.rankers() }),
    }),
    route({
      ...ranker,
      method: "PUT",
      name: "putRanker",
      summary: "Store or replace a ranker",
      note: "The file must be one that this granch can read, and the name cannot be `default`.",
      body: rankerFile,
      handle: ({ name }, _query, file, options) => versioned(service.putRanker(name, file, options)),
    }),
    route({
      ...ranker,
      method: "DELETE",
      name: "deleteRanker",
      summary: "Remove a ranker",
      note: "One that has a share in the experiment gets 409. Removing `default` undoes what autoTune adopted.",
      handle: ({ name }, _query, _body, options) => versioned(service.deleteRanker(name, options)),
    }),
    route({
      ...write,
      method: "PUT",
      path: "/v1/experiment",
      name: "setExperiment",
      summary: "Assign people to rankers by a stable hash",
      note: "The shares must add up to 1, and name stored rankers, `default`, `general` or `mutual-friends`.",
      body: z.strictObject({ shares }).meta({ examples: [{ shares: { default: 1 } }] }),
      handle: (_params, _query, body, options) => versioned(service.setExperiment(body.shares, options)),
    }),
    route({
      method: "GET",
      path: "/v1/experiment",
      name: "getExperiment",
      summary: "The result so far of the running experiment, or else of the last one",
      needs: "admin",
      response: experiment,
      handle: () => service.experiment(),
    }),
    route({
      method: "GET",
      path: "/v1/tuning-runs",
      name: "getTuningRuns",
      summary: "The results of autoTune, newest first",
      needs: "admin",
      response: tuningRuns,
      handle: async () => ({ runs: await service.tuningRuns() }),
    }),
  ];
}
