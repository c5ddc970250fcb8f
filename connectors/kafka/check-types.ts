/** What `doctor` says about the types of a topic's events. */
import type { Finding } from "../connector.js";
import type { DecodedMessages } from "./decoder.js";
import { PASSED_OVER, passedOverIn, withPassedOver } from "./passed-over.js";

const listed = (counts: ReadonlyMap<string, number>): string =>
  [...counts]
    .sort(([, a], [, b]) => b - a)
    .map(([type, count]) => `${type} (${count})`)
    .join(", ") || "none";

export function typeFindings(topic: string, { applied, passedOver }: DecodedMessages): Finding[] {
  if (applied.size + passedOver.size === 0) return [];
  const others = passedOverIn(withPassedOver(undefined, passedOver));
  return [
    {
      level: "ok",
      message: `The types in ${topic}'s sample. Mapped: ${listed(applied)}. Passed over: ${listed(others)}.`,
    },
  ];
}

export function passedOverFindings(cursors: Record<string, string>): Finding[] {
  const counts = passedOverIn(cursors[PASSED_OVER]);
  return counts.size === 0
    ? []
    : [{ level: "ok", message: `Passed over since the first run: ${listed(counts)}.` }];
}
