import type { Config } from "../../config/schema.js";
import type { Connector, ListWriter } from "../../connectors/connector.js";

/** The configured connectors and write-backs. A client library loads only if a source needs it. */
export async function openSources({
  sources,
}: Config): Promise<{ connectors: Connector[]; writers: ListWriter[] }> {
  const connectors: Connector[] = [];
  const writers: ListWriter[] = [];
  for (const source of sources) {
    if (source.type === "kafka") {
      connectors.push((await import("../../connectors/kafka/connector.js")).kafkaConnector(source));
      const writer =
        source.writeBack && (await import("../../connectors/kafka/write-back.js")).kafkaWriter(source);
      if (writer) writers.push(writer);
      continue;
    }
    connectors.push((await import("../../connectors/neo4j/connector.js")).neo4jConnector(source));
    const writer = (await import("../../connectors/neo4j/write-back.js")).neo4jWriter(source);
    if (writer) writers.push(writer);
  }
  return { connectors, writers };
}
