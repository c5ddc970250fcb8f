import type { Impressions } from "../store.js";
import { pairsOf, type Session, scanHash, script } from "./connection.js";
import { RETRIES, RETRY_ARGS, RETRY_KEYS, retryArgs } from "./idempotency-keys.js";

const READ = script({
  keys: ["impressions"],
  args: [],
  rest: "the nodes",
  returns: "their texts",
  lua: `
local texts = {}
for i = rest, #ARGV do texts[#texts + 1] = call('HGET', impressions, ARGV[i]) end
return texts`,
});

/** A text comes after "=", so that an empty argument can stand for none. */
const SWAP = script({
  keys: ["impressions", "impressions:counts", ...RETRY_KEYS],
  args: [...RETRY_ARGS, "changes"],
  rest: "`changes` triples of node, from and to; then pairs of counter and amount",
  returns: "1, or 0 if a text was not `from`",
  lua: `${RETRIES}
if recall() then return 1 end
local counters = rest + 3 * changes
for i = rest, counters - 1, 3 do
  local stored = call('HGET', impressions, ARGV[i])
  if (stored and '=' .. stored or '') ~= ARGV[i + 1] then return 0 end
end
-- A full Redis refuses a script only at its first write, and only if that one can take memory.
local head = whole(call('HINCRBY', meta, 'head', 0))
for i = rest, counters - 1, 3 do
  if ARGV[i + 2] == '' then call('HDEL', impressions, ARGV[i]) else call('HSET', impressions, ARGV[i], string.sub(ARGV[i + 2], 2)) end
end
for i = counters, #ARGV, 2 do call('HINCRBY', impressions_counts, ARGV[i], ARGV[i + 1]) end
remember(head)
return 1`,
});

const COUNTS = script({
  keys: ["impressions:counts"],
  args: [],
  returns: "each counter and its value, in turn",
  lua: "return call('HGETALL', impressions_counts)",
});

const marked = (text: string | undefined): string => (text === undefined ? "" : `=${text}`);

export function redisImpressions(session: Session, idempotencyMs: number): Impressions {
  const { run } = session;
  return {
    read: async (nodes) => (await run<(string | null)[]>(READ, [...nodes])).map((text) => text ?? undefined),

    swap: async (changes, counts, idempotency) =>
      (await run(SWAP, [
        ...retryArgs(idempotency, idempotencyMs),
        changes.length,
        ...changes.flatMap(({ node, from, to }) => [node, marked(from), marked(to)]),
        ...Object.entries(counts).flat(),
      ])) === 1,

    scan: () => scanHash(session, "impressions"),

    counts: async () =>
      Object.fromEntries(pairsOf(await run<string[]>(COUNTS)).map(([name, count]) => [name, Number(count)])),
  };
}
