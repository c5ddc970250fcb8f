import type { SourceKind } from "../source-kind.js";
import { kafkaSourceSchema } from "./settings.js";

export const kafka: SourceKind<typeof kafkaSourceSchema> = {
  schema: kafkaSourceSchema,
  open: async (source) => ({
    connector: (await import("./connector.js")).kafkaConnector(source),
    writer: source.writeBack && (await import("./write-back.js")).kafkaWriter(source),
  }),
  reads: ({ relationship }) => (relationship === undefined ? [] : [`relationship ${relationship}`]),
};
