/** Messages that are gone from a topic although the source has not read them. */

import type { Client } from "./client.js";
import type { Position } from "./fetch.js";
import type { KafkaSource } from "./settings.js";

/** What is missing from a topic that is read from these first offsets, if anything is. */
function gapAtStart(topic: string, firstOffsets: ReadonlyMap<number, number>): string | undefined {
  const missing = [...firstOffsets.values()].reduce((sum, offset) => sum + offset, 0);
  if (missing === 0) return undefined;
  return `${topic} has a gap: its oldest ${missing} messages expired or were deleted before granch read them, so the graph may be partial. Have the producer send its whole table again (with Debezium, a new snapshot).`;
}

/** What may be missing from a topic that is read from a time on, if the topic keeps its messages for less long. */
export async function gapSince(time: number, topic: string, client: Client): Promise<string | undefined> {
  const [firsts, starts] = [await client.offsets(topic, "earliest"), await client.starts(topic, time)];
  if (![...firsts].some(([partition, first]) => first > 0 && starts.get(partition) === first))
    return undefined;
  const retention = Number(await client.topicSetting(topic, "retention.ms"));
  if (retention < 0 || Date.now() - time < retention) return undefined;
  return `${topic} may have a gap: it is read from ${new Date(time).toISOString()}, and messages of that age have expired. Load a newer export with --replace and --as-of.`;
}

/** A broker before Kafka 2.8 gives every topic the id "". */
export const isRecreated = (storedId: string, id: string): boolean =>
  storedId !== "" && id !== "" && id !== storedId;

/** Why a stored position cannot be read on, and what to do about it. `first` is the partition's first offset. */
export function describeLoss(
  { topic, partition, offset }: Position,
  first: number,
  recreated: boolean,
  { onLoss }: KafkaSource,
): string {
  let what = `offsets ${offset} to ${first - 1} fell out of retention before they were read`;
  if (recreated) what = "the topic was deleted and created again, and what was unread in it is lost";
  else if (offset >= first) what = `the stored offset ${offset} is past its end, so the log was cut back`;
  const fix =
    onLoss === "stop"
      ? `Load a new export with --replace and --as-of, or set onLoss: continue to go on from offset ${first}.`
      : "Send the missing changes again, or load a new export with --replace and --as-of.";
  return `${topic}, partition ${partition}: ${what}. The graph may lack edges or keep deleted ones. ${fix}`;
}

/** What is missing from a topic that a source reads for the first time, if anything is. */
export async function gapOnFirstRun(
  topic: string,
  { start }: KafkaSource,
  client: Client,
): Promise<string | undefined> {
  if (typeof start === "number") return gapSince(start, topic, client);
  return start === "earliest" ? gapAtStart(topic, await client.offsets(topic, start)) : undefined;
}
