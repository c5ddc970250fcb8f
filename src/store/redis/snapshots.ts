import { randomUUID } from "node:crypto";
import { sealedFormat } from "../envelope.js";
import { cursorFields, encodeSettings } from "../formats.js";
import { parseRetry } from "../idempotency-keys.js";
import { type Field, type Records, type Snapshots, StoreError } from "../store.js";
import { plannerScript, type Session, script } from "./connection.js";
import { GATE, GATE_KEYS } from "./format-gate.js";
import { ADD_DEAD_LETTER, UNLESS_HELD } from "./log.js";
import { DERIVED_KEYS } from "./redis-list-store.js";

/**
 * A snapshot is a list of chunks, so that neither writing nor reading it holds Redis up. A full MiB plus
 * Redis's header would take an allocation of 1.25 MiB.
 */
const CHUNK_BYTES = (1 << 20) - 256;

const FIELDS_PER_STEP = 1000;

/** A backup's records go to drafts too, in steps. Installing renames each to the key of the same name. */
const RECORD_KEYS = ["retries", "retries:expiry", "impressions", "impressions:counts", "notes"];
const RECORD_DRAFTS = RECORD_KEYS.map((key) => `draft:${key.replace(":", "_")}`);

/**
 * Whoever writes chunk 0 takes the draft over; what an earlier writer left goes. Only the planner may,
 * or with `planner` empty one who installs while the head is `replaces`: an outdated draft could hold erased ids.
 */
const WRITE_CHUNK = script({
  keys: ["snapshot:draft", "draft:older", ...RECORD_DRAFTS],
  args: ["planner", "replaces", "writer", "index", "chunk"],
  returns: "nothing",
  lua: `
if planner == '' then
  if call('HGET', meta, 'head') ~= replaces then return end
elseif call('HGET', meta, 'planner') ~= planner then return redis.error_reply('FENCED off')
else${UNLESS_HELD}
end
if index == '0' then
  call('HSET', meta, 'drafter', writer)
  call('UNLINK', unpack(KEYS, 3))
end
if call('HGET', meta, 'drafter') ~= writer then return redis.error_reply('BUSY another snapshot is being written') end
call('RPUSH', snapshot_draft, chunk)
-- An installed snapshot is both the newer and the older one. Not every Redis has COPY.
if planner == '' then call('RPUSH', draft_older, chunk) end`,
});

const HOLD_WRITES = script({
  keys: [],
  args: ["ms"],
  returns: "nothing",
  lua: "if ms == '0' then call('HDEL', meta, 'heldUntil') else call('HSET', meta, 'heldUntil', whole(now() + ms)) end",
});

const OWN_DRAFT = `
if call('HGET', meta, 'drafter') ~= writer or call('LLEN', snapshot_draft) ~= tonumber(chunks) then
  return redis.error_reply('BUSY another snapshot is being written')
end`;

const COMMIT = plannerScript({
  keys: ["snapshot:draft", "snapshot:newer", "snapshot:older", "log"],
  args: ["writer", "chunks", "version"],
  returns: "nothing",
  lua: `${OWN_DRAFT}
if call('EXISTS', snapshot_newer) == 1 then
  call('RENAME', snapshot_newer, snapshot_older)
  local kept = call('HGET', meta, 'head') - (call('HGET', meta, 'snapshot') or 0)
  if kept == 0 then call('UNLINK', log) else call('LTRIM', log, whole(-kept), -1) end
end
call('RENAME', snapshot_draft, snapshot_newer)
call('HSET', meta, 'snapshot', version, 'snapshotWriter', writer)`,
});

/** `index` counts in `RECORD_DRAFTS`. */
const WRITE_RECORDS = script({
  keys: RECORD_DRAFTS,
  args: ["writer", "command", "index"],
  rest: "the pairs of HSET or ZADD",
  returns: "nothing",
  lua: "if call('HGET', meta, 'drafter') == writer then call(command, KEYS[3 + index], unpack(ARGV, rest)) end",
});

/**
 * `json` holds the cursors as pairs of field and value, the dead letters as text, the paused sources, and
 * whether there are records. The lists go, because they are of another history.
 */
const INSTALL = script({
  keys: [
    ...RECORD_DRAFTS,
    ...RECORD_KEYS,
    ...["snapshot:draft", "snapshot:newer", "snapshot:older", "log", "cursors", "dead", "paused", "lease"],
    "draft:older",
    ...GATE_KEYS,
    ...DERIVED_KEYS,
  ],
  args: ["writer", "chunks", "replaces", "version", "token", "settings", "json", "needed"],
  returns: "1, or 0 if the head is not `replaces`",
  lua: `${ADD_DEAD_LETTER}
if call('HGET', meta, 'head') ~= replaces then
  if call('HGET', meta, 'drafter') == writer then call('UNLINK', snapshot_draft, draft_older, unpack(KEYS, 3, ${2 + RECORD_KEYS.length})) end
  return 0
end${OWN_DRAFT}
local given = cjson.decode(json)${GATE}
raiseFormat()
call('HSET', meta, 'id', writer, 'head', version, 'token', token, 'planned', -1, 'planner', '', 'snapshot', version, 'snapshotWriter', writer)
call('HDEL', meta, 'oldestAccepted', 'counted', 'heldUntil')
if settings ~= '' then call('HSET', meta, 'settings', settings) end
call('RENAME', draft_older, snapshot_older)
call('RENAME', snapshot_draft, snapshot_newer)
call('UNLINK', lease, cursors, log, tokens, unpack(KEYS, #KEYS - ${DERIVED_KEYS.length - 1}))
call('HSET', tokens, version, token)
if given.hasRecords then call('UNLINK', dead, unpack(KEYS, ${3 + RECORD_KEYS.length}, ${2 + 2 * RECORD_KEYS.length})) end
for i = 3, ${2 + RECORD_KEYS.length} do
  if call('EXISTS', KEYS[i]) == 1 then call('RENAME', KEYS[i], KEYS[i + ${RECORD_KEYS.length}]) end
end
for _, pair in ipairs(given.cursors) do call('HSET', cursors, pair[1], pair[2]) end
for _, letter in ipairs(given.letters) do addDeadLetter(letter) end
for _, source in ipairs(given.paused) do call('SADD', paused, source) end
notify()
return 1`,
});

export function redisSnapshots({ run, read }: Session): Snapshots {
  async function draft(
    planner: string,
    snapshot: Buffer,
    replaces = 0,
  ): Promise<[writer: string, chunks: number]> {
    const writer = randomUUID();
    let index = 0;
    for (let at = 0; at < snapshot.length; at += CHUNK_BYTES) {
      await run(WRITE_CHUNK, [planner, replaces, writer, index++, snapshot.subarray(at, at + CHUNK_BYTES)]);
    }
    return [writer, index];
  }

  async function draftRecords(
    writer: string,
    { retries, impressions, counts, notes }: Records,
  ): Promise<void> {
    const expiries = retries.map(([key, text]): Field => [String(parseRetry(text).expires), key]);
    for (const [index, fields] of [retries, expiries, impressions, counts, notes].entries()) {
      for (let first = 0; first < fields.length; first += FIELDS_PER_STEP) {
        const step = fields.slice(first, first + FIELDS_PER_STEP).flat();
        await run(WRITE_RECORDS, [writer, fields === expiries ? "ZADD" : "HSET", index, ...step]);
      }
    }
  }

  return {
    read: (which) =>
      read(async (redis, key) => {
        const lastWriter = (): Promise<string | null> => redis.hget(key("meta"), "snapshotWriter");
        const before = await lastWriter();
        const chunks: Buffer[] = [];
        for (;;) {
          const chunk = await redis.lindexBuffer(key(`snapshot:${which}`), chunks.length);
          if (chunk === null) break;
          chunks.push(chunk);
        }
        if (before !== (await lastWriter()))
          throw new StoreError("unavailable", "the snapshot was just replaced");
        return chunks.length === 0 ? undefined : Buffer.concat(chunks);
      }),

    async save(planner, version, snapshot) {
      await run(COMMIT, [planner, ...(await draft(planner, snapshot)), version]);
    },

    holdWrites: (ms) => run(HOLD_WRITES, [ms]),

    async install(snapshot, installation) {
      const {
        version,
        token = "",
        replaces = 0,
        settings,
        records,
        cursors,
        deadLetters,
        paused,
      } = installation;
      const letters = deadLetters.map((letter) => JSON.stringify(letter));
      const json = JSON.stringify({
        cursors: cursorFields(cursors),
        letters,
        paused,
        hasRecords: Boolean(records),
      });
      const [writer, chunks] = await draft("", snapshot, replaces);
      if (records) await draftRecords(writer, records);
      const texts = [token, settings ? encodeSettings(settings) : "", json, sealedFormat(snapshot)];
      return (await run(INSTALL, [writer, chunks, replaces, version, ...texts])) === 1;
    },
  };
}
