/** Quick faults for a storm, in which each lands on a write, and on what is still recovering from the last. */
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";

export const anyOf = (items, random) => items[Math.floor(random() * items.length)];

/** A blow comes `weight` times as often as one of weight 1. Those that start a process are dear, and so are rare. */
export const blow = (weight, strike) => Object.assign(strike, { weight });

/** For scenes whose processes reach Redis through proxies. */
export const redisBlows = {
  "a process's connections cut": blow(12, ({ members }, random) => anyOf(members, random).proxy.cut()),

  "a process's connections refused": blow(8, async ({ members }, random) => {
    const { proxy } = anyOf(members, random);
    proxy.refuse();
    await sleep(200 * random());
    proxy.release();
  }),

  "a process frozen": blow(12, async ({ members }, random) => {
    const member = anyOf(members, random);
    member.freeze();
    // Now and then past its lease.
    await sleep(20 + 1500 * random() ** 8);
    member.resume();
  }),

  "Redis out of memory": blow(6, async ({ redis }, random) => {
    await redis.client.config("SET", "maxmemory", 1);
    await sleep(100 * random());
    await redis.client.config("SET", "maxmemory", 0);
  }),

  "Redis's scripts flushed": blow(3, ({ redis }) => redis.client.script("FLUSH")),

  "Redis killed and restarted": blow(3, ({ redis }) => redis.kill().then(() => redis.start())),

  "kill -9 of a process": blow(1, async ({ members }, random) => {
    const member = anyOf(members, random);
    assert.deepEqual(member.complaints(), []);
    await member.restart();
  }),
};

/** PostgreSQL may end the connection that makes them. */
export const changeTables = (tables, count) =>
  tables.change(count).catch((error) => assert.match(error.message, /connection/));

/** Lands one blow while a write is under way. No read after that write may call an older list fresh. */
export async function strike(rig, fault, random) {
  const { model, servers, tables } = rig;
  const [writer, reader] = [anyOf(servers, random), anyOf(servers, random)];
  const [{ version }] = await Promise.all([
    model.writeWithKey(writer),
    tables && changeTables(tables, 3),
    sleep(10 * random()).then(() => fault(rig, random)),
  ]);
  const { status, body } = await reader.request("GET", `/v1/nodes/${Math.floor(10 * random())}/neighbors`);
  if (status === 200)
    assert.ok(body.stale || body.validThrough >= version, `after ${version}: ${JSON.stringify(body)}`);
  else assert.ok([404, 503].includes(status), JSON.stringify(body));
}
