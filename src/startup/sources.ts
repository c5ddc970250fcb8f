import type { Config } from "../../config/schema.js";
import { openSource } from "../../connectors/kinds.js";
import type { Sources } from "../runtime/start.js";

export async function openSources(config: Config): Promise<Sources> {
  const sources = await Promise.all(config.sources.map(openSource));
  return {
    connectors: sources.map(({ connector }) => connector),
    writers: sources.flatMap(({ writer }) => writer ?? []),
  };
}
