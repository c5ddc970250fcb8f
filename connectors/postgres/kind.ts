import type { SourceKind } from "../source-kind.js";
import { postgresSourceSchema } from "./settings.js";

export const postgres: SourceKind<typeof postgresSourceSchema> = {
  schema: postgresSourceSchema,
  open: async (source) => ({
    connector: (await import("./connector.js")).postgresConnector(source),
    writer: (await import("./write-back.js")).postgresWriter(source),
  }),
  propose: async (url) => (await import("./propose.js")).propose(url),
};
