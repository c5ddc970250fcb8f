import type { SourceKind } from "../source-kind.js";
import { neo4jSourceSchema, typesByRole } from "./settings.js";

export const neo4j: SourceKind<typeof neo4jSourceSchema> = {
  schema: neo4jSourceSchema,
  open: async (source) => ({
    connector: (await import("./connector.js")).neo4jConnector(source),
    writer: (await import("./write-back.js")).neo4jWriter(source),
  }),
  propose: async (url) => (await import("./propose.js")).propose(url),
  reads: ({ mapping }) =>
    typesByRole(mapping).flatMap(([, types]) => types.map((type) => `relationship ${type}`)),
  writes: ({ writeBack }) =>
    writeBack && {
      name: `relationship ${writeBack.relationship}`,
      setting: ["writeBack", "relationship"],
      refusal: "is a type that another source reads as friendships, requests or blocks: choose another",
    },
};
