import type { KafkaSource } from "../../config/kafka.js";
import type { Connector } from "../connector.js";

export function kafkaConnector(config: KafkaSource): Connector {
  const unfinished = () => Promise.reject(new Error("The Kafka consumer is not built yet."));
  return { name: config.name, kind: "kafka", run: unfinished, check: unfinished };
}
