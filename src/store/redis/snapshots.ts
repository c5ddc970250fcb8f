import { randomUUID } from "node:crypto";
import { cursorFields } from "../formats.js";
import { type Snapshots, StoreError } from "../store.js";
import { plannerScript, type Session, script } from "./connection.js";

/** A snapshot is a list of chunks, so that neither writing nor reading it holds Redis up. */
const CHUNK_BYTES = 1 << 20;

/** Whoever writes chunk 0 takes the draft over; what an earlier writer left goes. */
const WRITE_CHUNK = script(
  ["snapshot:draft"],
  ["writer", "index", "chunk"],
  `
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
  call('XTRIM', log, 'MINID', whole(call('HGET', meta, 'snapshot') + 1))
end
call('RENAME', snapshot_draft, snapshot_newer)
call('HSET', meta, 'snapshot', version, 'snapshotWriter', writer)`,
);

/** After the named arguments: pairs of a cursor's field and value. */
const INSTALL = script(
  ["snapshot:draft", "snapshot:newer", "snapshot:older", "cursors", "lease"],
  ["writer", "chunks", "version"],
  `${OWN_DRAFT}
if call('HGET', meta, 'head') ~= '0' then
  call('UNLINK', snapshot_draft)
  return 0
end
call('HSET', meta, 'id', writer, 'head', version, 'planned', -1, 'planner', '', 'snapshot', version, 'snapshotWriter', writer)
call('COPY', snapshot_draft, snapshot_older, 'REPLACE')
call('RENAME', snapshot_draft, snapshot_newer)
call('DEL', lease)
for i = rest, #ARGV, 2 do call('HSET', cursors, ARGV[i], ARGV[i + 1]) end
notify()
return 1`,
);

export function redisSnapshots({ run, read }: Session): Snapshots {
  async function draft(snapshot: Buffer): Promise<[writer: string, chunks: number]> {
    const writer = randomUUID();
    let index = 0;
    for (let at = 0; at < snapshot.length; at += CHUNK_BYTES) {
      await run(WRITE_CHUNK, [writer, index++, snapshot.subarray(at, at + CHUNK_BYTES)]);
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
      await run(COMMIT, [planner, ...(await draft(snapshot)), version]);
    },

    async install(version, snapshot, cursors) {
      return (
        (await run(INSTALL, [...(await draft(snapshot)), version, ...cursorFields(cursors).flat()])) === 1
      );
    },
  };
}
