import type { Export } from "../connector.js";
import type { Notices } from "../notices.js";
import type { Client } from "./client.js";
import { gapSince, isRecreated } from "./loss.js";
import type { Partition } from "./partition.js";
import { topicId } from "./topic-id.js";

/**
 * Moves the partitions to an export's time. The export has undone what was read since that time, so that is read
 * again. It also holds what was lost before that time, so gaps are skipped and their warnings cleared.
 */
export async function seekToExport(
  { time }: Export,
  all: readonly Partition[],
  client: Client,
  notices: Notices,
): Promise<void> {
  for (const topic of new Set(all.map(({ topic }) => topic))) {
    const [firsts, starts] = [await client.offsets(topic, "earliest"), await client.starts(topic, time)];
    const partitions = all.filter((one) => one.topic === topic);
    await client.withLeaders(partitions, async (leader, share) => {
      const id = await topicId(leader, topic);
      for (const one of share) {
        // Unread messages from before the export may be about kinds of fact that it does not hold.
        const unread = isRecreated(one.topicId, id) ? 0 : one.offset;
        const offset = Math.min(
          Math.max(unread, firsts.get(one.partition) ?? 0),
          starts.get(one.partition) ?? 0,
        );
        one.seek({ topicId: id, offset });
        notices.clear(`loss:${one.key}`);
      }
    });
    const gap = await gapSince(time, topic, client);
    if (gap === undefined) notices.clear(`start:${topic}`);
    else notices.raise(`start:${topic}`, gap);
  }
}
