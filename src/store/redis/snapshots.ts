import { randomUUID } from "node:crypto";
import { cursorFields } from "../formats.js";
import { type Snapshots, StoreError } from "../store.js";
import { plannerScript, type Session, script } from "./connection.js";
import { ADD_DEAD_LETTER } from "./log.js";

/**
 * A snapshot is a list of chunks, so that neither writing nor reading it holds Redis up. A full MiB plus
 * Redis's header would take an allocation of 1.25 MiB.
 */
const CHUNK_BYTES = (1 << 20) - 256;

/**
 * Whoever writes chunk 0 takes the draft over; what an earlier writer left goes. Only the planner may,
 * or with `planner` empty anyone while the store is empty: an outdated draft could hold erased ids.
 */
const WRITE_CHUNK = script(
  ["snapshot:draft"],
  ["planner", "writer", "index", "chunk"],
  `
if planner == '' then
  if call('HGET', meta, 'head') ~= '0' then return end
elseif call('HGET', meta, 'planner') ~= planner then return redis.error_reply('FENCED off') end
if index == '0' then
  call('HSET', meta, 'drafter', writer)
  call('UNLINK', snapshot_draft)
end
if call('HGET', meta, 'drafter') ~= writer then return redis.error_reply('BUSY another snapshot is being written') end
call('RPUSH', snapshot_draft, chunk)`,
);

const OWN_DRAFT = `
if call('HGET', meta, 'drafter') ~= writer or call('LLEN', snapshot_draft) ~= tonumber(chunks) then
  return redis.error_reply('BUSY another snapshot is being written')
end`;

const COMMIT = plannerScript(
  ["snapshot:draft", "snapshot:newer", "snapshot:older", "log"],
  ["writer", "chunks", "version"],
  `${OWN_DRAFT}
if call('EXISTS', snapshot_newer) == 1 then
  call('RENAME', snapshot_newer, snapshot_older)
  local kept = call('HGET', meta, 'head') - call('HGET', meta, 'snapshot')
  if kept == 0 then call('UNLINK', log) else call('LTRIM', log, whole(-kept), -1) end
end
call('RENAME', snapshot_draft, snapshot_newer)
call('HSET', meta, 'snapshot', version, 'snapshotWriter', writer)`,
);

/** `json` holds the cursors as pairs of field and value, the dead letters as text, and the paused sources. */
const INSTALL = script(
  ["snapshot:draft", "snapshot:newer", "snapshot:older", "cursors", "dead", "paused", "lease"],
  ["writer", "chunks", "version", "json"],
  `${ADD_DEAD_LETTER}
if call('HGET', meta, 'head') ~= '0' then
  if call('HGET', meta, 'drafter') == writer then call('UNLINK', snapshot_draft) end
  return 0
end${OWN_DRAFT}
local given = cjson.decode(json)
call('HSET', meta, 'id', writer, 'head', version, 'planned', -1, 'planner', '', 'snapshot', version, 'snapshotWriter', writer)
call('COPY', snapshot_draft, snapshot_older, 'REPLACE')
call('RENAME', snapshot_draft, snapshot_newer)
call('DEL', lease, cursors)
for _, pair in ipairs(given.cursors) do call('HSET', cursors, pair[1], pair[2]) end
for _, letter in ipairs(given.letters) do addDeadLetter(letter) end
for _, source in ipairs(given.paused) do call('SADD', paused, source) end
notify()
return 1`,
);

export function redisSnapshots({ run, read }: Session): Snapshots {
  async function draft(planner: string, snapshot: Buffer): Promise<[writer: string, chunks: number]> {
    const writer = randomUUID();
    let index = 0;
    for (let at = 0; at < snapshot.length; at += CHUNK_BYTES) {
      await run(WRITE_CHUNK, [planner, writer, index++, snapshot.subarray(at, at + CHUNK_BYTES)]);
    }
    return [writer, index];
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

    async install(snapshot, { version, cursors, deadLetters, paused }) {
      const letters = deadLetters.map((letter) => JSON.stringify(letter));
      const json = JSON.stringify({ cursors: cursorFields(cursors), letters, paused });
      return (await run(INSTALL, [...(await draft("", snapshot)), version, json])) === 1;
    },
  };
}
