import type { Finding } from "../connector.js";
import { storedWarnings } from "../notices.js";
import { openQuestions } from "../removal-guard.js";
import { passedOverFindings, typeFindings } from "./check-types.js";
import { type Client, withClient } from "./client.js";
import { cursorKey, parseCursor } from "./cursor.js";
import { MessageDecoder } from "./decoder.js";
import { fetchMessages, type Message } from "./fetch.js";
import { describeLoss, gapOnFirstRun, isRecreated } from "./loss.js";
import { type KafkaSource, ordersEvents } from "./settings.js";
import { topicId } from "./topic-id.js";
import { explain, MissingTopic } from "./trouble.js";

const SAMPLE_PER_PARTITION = 20;
/** A topic of typed events may hold few of the types that matter. */
const TYPED_SAMPLE_PER_PARTITION = 1000;

async function newestMessages(client: Client, topic: string, count: number): Promise<Message[]> {
  const first = await client.offsets(topic, "earliest");
  const positions = [...(await client.offsets(topic, "latest"))].map(([partition, end]) => ({
    topic,
    partition,
    offset: Math.max(first.get(partition) ?? 0, end - count),
  }));
  const sample: Message[] = [];
  await client.withLeaders(positions, async (leader, share) => {
    const fetched = await fetchMessages(leader, share, {
      waitMs: 0,
      bytesPerPartition: Math.max(64, count) << 10,
    });
    for (const { messages } of fetched) sample.push(...messages.slice(0, count));
  });
  return sample;
}

async function checkTopic(config: KafkaSource, client: Client, topic: string): Promise<Finding[]> {
  const sample = await newestMessages(
    client,
    topic,
    config.format === "typed" ? TYPED_SAMPLE_PER_PARTITION : SAMPLE_PER_PARTITION,
  );
  const decoder = new MessageDecoder(config);
  const decoded = await decoder.batch(sample);
  const { events: all, deadLetters } = decoded;
  const events = all.filter((event) => event.op !== "row" || (event.says ?? event.said ?? event.gone));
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
      fix: "Check types, ops or relationship, which say what is ignored.",
    });
  }
  findings.push(...typeFindings(topic, decoded));
  const waiting = (await client.ends(topic)).reduce((sum, { end, written }) => sum + written - end, 0);
  if (waiting > 0) {
    findings.push({
      level: "warning",
      message: `${waiting} messages of ${topic} wait behind a producer's open transaction.`,
      fix: "If this lasts, find that producer with kafka-transactions.sh.",
    });
  }
  for (const { missing, others } of decoder.checks) {
    // Only Debezium is known to send every column.
    const level = config.format === "debezium" ? "error" : "warning";
    findings.push(...missing.map((message): Finding => ({ level, message })));
    findings.push(...others.map((message): Finding => ({ level: "warning", message })));
  }
  if (
    partitions > 1 &&
    !ordersEvents(config) &&
    sample.some(({ key }) => key === null) &&
    !all.some(({ op }) => op === "truncate")
  ) {
    findings.push({
      level: "warning",
      message: `${topic} has messages without a key, so a delete can overtake its edge.`,
      fix: "Key each message by its two ids in sorted order, or use one partition.",
    });
  }
  return findings;
}

/** Whether the topic still holds all that the source has yet to read. */
async function checkOffsets(
  config: KafkaSource,
  client: Client,
  topic: string,
  cursors: Record<string, string>,
): Promise<Finding[]> {
  const firsts = await client.offsets(topic, "earliest");
  if (!(cursorKey(topic, 0) in cursors)) {
    const gap = await gapOnFirstRun(topic, config, client);
    return gap === undefined ? [] : [{ level: "warning", message: gap }];
  }
  let id = "";
  await client.withLeaders([{ topic, partition: 0 }], async (leader) => {
    id = await topicId(leader, topic);
  });
  return [...(await client.offsets(topic, "latest"))].flatMap(([partition, end]): Finding[] => {
    const key = cursorKey(topic, partition);
    if (!(key in cursors)) return [];
    const { offset, topicId: storedId } = parseCursor(key, cursors[key]);
    const first = firsts.get(partition) ?? 0;
    const recreated = isRecreated(storedId, id);
    if (!recreated && first <= offset && offset <= end) return [];
    const message = describeLoss({ topic, partition, offset }, first, recreated, config);
    return [{ level: config.onLoss === "stop" ? "error" : "warning", message }];
  });
}

async function checkWriteBack(config: KafkaSource, topic: string): Promise<Finding> {
  let policy: string | undefined;
  let lag: string | undefined;
  try {
    [policy, lag] = await withClient({ ...config, topics: [topic] }, (client) =>
      Promise.all(
        ["cleanup.policy", "max.compaction.lag.ms"].map((setting) => client.topicSetting(topic, setting)),
      ),
    );
  } catch (error) {
    if (!(error instanceof MissingTopic)) throw error;
    return {
      level: "ok",
      message: `${topic} does not exist yet. The write-back creates it, if this user may.`,
    };
  }
  if (policy === "compact" && Number(lag) > Number.MAX_SAFE_INTEGER) {
    return {
      level: "warning",
      message: `${topic} has no max.compaction.lag.ms, so an erased person's old lists may stay in it for ever.`,
      fix: "Set it, such as to 86400000 for a day.",
    };
  }
  if (policy === undefined || policy === "compact")
    return { level: "ok", message: `${topic} exists, for the write-back.` };
  return {
    level: "warning",
    message: `${topic} has cleanup.policy=${policy}, so a list that does not change will expire from it.`,
    fix: "Set its cleanup.policy to compact.",
  };
}

/** Connects, and decodes each topic's newest messages. It commits nothing and creates nothing. */
export async function checkSource(
  config: KafkaSource,
  cursors: Record<string, string> = {},
): Promise<Finding[]> {
  const findings: Finding[] = [];
  try {
    await withClient(config, async (client) => {
      for (const topic of config.topics) {
        findings.push(...(await checkTopic(config, client, topic)));
        findings.push(...(await checkOffsets(config, client, topic, cursors)));
      }
    });
    if (config.writeBack) findings.push(await checkWriteBack(config, config.writeBack.topic));
  } catch (error) {
    findings.push({ level: "error", message: explain(error, config).message });
  }
  findings.push(...passedOverFindings(cursors));
  const warnings = [...openQuestions(cursors, config.name), ...storedWarnings(cursors)];
  return [...findings, ...warnings.map((message): Finding => ({ level: "warning", message }))];
}
