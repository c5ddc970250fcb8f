import type { KafkaSource } from "../../config/kafka.js";
import type { Finding } from "../connector.js";
import { Client } from "./client.js";
import { MessageDecoder } from "./decoder.js";
import { fetchMessages, type Message } from "./fetch.js";
import { explain } from "./trouble.js";

const SAMPLE_PER_PARTITION = 20;

async function newestMessages(client: Client, topic: string): Promise<Message[]> {
  const first = await client.offsets(topic, "earliest");
  const positions = [...(await client.offsets(topic, "latest"))].map(([partition, end]) => ({
    topic,
    partition,
    offset: Math.max(first.get(partition) ?? 0, end - SAMPLE_PER_PARTITION),
  }));
  const sample: Message[] = [];
  await client.withLeaders(positions, async (leader, share) => {
    const fetched = await fetchMessages(leader, share, { waitMs: 0, bytesPerPartition: 64 << 10 });
    for (const { messages } of fetched) sample.push(...messages.slice(0, SAMPLE_PER_PARTITION));
  });
  return sample;
}

async function checkTopic(config: KafkaSource, client: Client, topic: string): Promise<Finding[]> {
  const sample = await newestMessages(client, topic);
  const { events, deadLetters } = await new MessageDecoder(config).batch(sample);
  const partitions = client.partitions(topic).length;
  const findings: Finding[] = [
    {
      level: "ok",
      message: `${topic} can be read. Partitions: ${partitions}. Messages sampled: ${sample.length}, with ${events.length} events.`,
    },
  ];
  if (deadLetters.length > 0) {
    findings.push({
      level: deadLetters.length === sample.length ? "error" : "warning",
      message: `${deadLetters.length} of the ${sample.length} newest messages of ${topic} would be dead letters.`,
      fix: deadLetters[0].cause,
    });
  } else if (sample.length > 0 && events.length === 0) {
    findings.push({
      level: "warning",
      message: `None of the newest messages of ${topic} changes anything.`,
      fix: "Check relationship and ops, which say what is ignored.",
    });
  }
  if (partitions > 1 && sample.some(({ key }) => key === null)) {
    findings.push({
      level: "warning",
      message: `${topic} has messages without a key, so a delete can overtake its edge.`,
      fix: "Key each message by its two ids in sorted order, or use one partition.",
    });
  }
  return findings;
}

/** Connects, and decodes each topic's newest messages. It commits nothing and creates nothing. */
export async function checkSource(config: KafkaSource): Promise<Finding[]> {
  const findings: Finding[] = [];
  let client: Client | undefined;
  try {
    client = new Client(config);
    await client.connect();
    for (const topic of config.topics) findings.push(...(await checkTopic(config, client, topic)));
  } catch (error) {
    findings.push({ level: "error", message: explain(error, config).message });
  } finally {
    client?.close();
  }
  return findings;
}
