import { Agent } from "node:http";
import { connect } from "node:net";
import { text } from "node:stream/consumers";
import { expect, onTestFinished, test, vi } from "vitest";
import { addressKey, Throttle } from "../../src/http/throttle.js";
import { bearer, serve, TOKENS } from "./serve.js";

const from = (remoteAddress) => ({ remoteAddress });

function spend(throttle, address) {
  for (let i = 0; i < 20; i++) throttle.wrong(from(address));
}

test("wrong tokens and forged sessions share an allowance, and right ones work beyond it", async () => {
  const { ask } = await serve(TOKENS);
  const forged = { cookie: "granch-session=999999999999.forged" };
  const guesses = Array.from({ length: 24 }, (_, i) => (i % 2 ? bearer(`guess-${i}`) : forged));
  const answers = await Promise.all(guesses.map((headers) => ask("GET /v1/status", { headers })));
  expect(answers.map(({ status }) => status).sort()).toEqual([...Array(20).fill(401), ...Array(4).fill(429)]);
  expect(await ask("GET /dashboard/api/overview", { headers: bearer("guess") })).toMatchObject({
    status: 429,
    headers: { "retry-after": "3", connection: "close" },
    body: { error: "throttled" },
  });
  expect((await ask("GET /v1/status")).status).toBe(401);
  expect((await ask("GET /readyz")).status).toBe(200);
  const right = { headers: bearer(TOKENS.adminToken), agent: new Agent() };
  expect((await ask("PUT /v1/nodes/ana/blocks/di", right)).status).toBe(200);
  expect((await ask("GET /metrics", right)).body).toContain("granch_wrong_tokens_total 25");
});

test("beyond the allowance, requests sent behind a wrong token on one connection are not tried", async () => {
  const { ask, url, service } = await serve(TOKENS);
  for (let i = 0; i < 20; i++) await ask("GET /v1/status", { headers: bearer("guess") });
  const erase = (token) =>
    `DELETE /v1/nodes/ana HTTP/1.1\r\nHost: a\r\nAuthorization: Bearer ${token}\r\n\r\n`;
  const socket = connect(new URL(url).port, "127.0.0.1");
  socket.write(erase("guess") + erase(TOKENS.adminToken));
  expect((await text(socket)).match(/HTTP\/1.1 \d+/g)).toEqual(["HTTP/1.1 429"]);
  expect((await service.status()).nodes).toBe(6);
});

test("only new connections of a guessing address wait, until it has earned another try", () => {
  vi.setSystemTime(0);
  onTestFinished(() => vi.useRealTimers());
  const throttle = new Throttle();
  const proven = from("192.0.2.1");
  throttle.right(proven);
  for (let round = 0; round < 5; round++) spend(throttle, "192.0.2.1");
  const waits = () =>
    [from("::ffff:192.0.2.1"), proven, from("192.0.2.2")].map((one) => throttle.mustWait(one));
  expect(waits()).toEqual([true, false, false]);
  vi.setSystemTime(3000);
  expect(waits()).toEqual([false, false, false]);
});

test("more addresses than the table holds gain no tries, and are forgotten in time", () => {
  vi.setSystemTime(0);
  onTestFinished(() => vi.useRealTimers());
  const throttle = new Throttle();
  for (let i = 0; i < 10_000; i++) throttle.wrong(from(`2001:db8:${i.toString(16)}::1`));
  expect(throttle.mustWait(from("192.0.2.1"))).toBe(true);
  vi.setSystemTime(3000);
  expect(throttle.mustWait(from("192.0.2.1"))).toBe(false);
});

test("an IPv6 network counts as one address", () => {
  expect(addressKey("2001:db8::1")).toBe(addressKey("2001:db8:0:0:a:b:c:d"));
  expect(addressKey("2001:db8::1:a:b:c:d")).not.toBe(addressKey("2001:db8::1"));
});
