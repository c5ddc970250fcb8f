/** Messages that are gone from a topic although the source has not read them. */

import type { Position } from "./fetch.js";
import type { KafkaSource } from "./settings.js";

/** What is missing from a topic that is read from these first offsets, if anything is. */
export function gapAtStart(topic: string, firstOffsets: ReadonlyMap<number, number>): string | undefined {
  const missing = [...firstOffsets.values()].reduce((sum, offset) => sum + offset, 0);
  if (missing === 0) return undefined;
  return `${topic} has a gap: its oldest ${missing} messages expired or were deleted before granch read them, so the graph may be partial. Have the producer send its whole table again (with Debezium, a new snapshot).`;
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
      ? `Set onLoss: continue to go on from offset ${first}.`
      : "Send the missing changes again.";
  return `${topic}, partition ${partition}: ${what}. The graph may lack edges or keep deleted ones. ${fix}`;
}
