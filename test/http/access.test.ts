import { expect, onTestFinished, test, vi } from "vitest";
import { checkExposure } from "../../src/http/access.js";
import { upsert } from "../support/service.js";
import { bearer, serve, TOKENS } from "./serve.js";

const { readToken, adminToken } = TOKENS;
const body = { events: [upsert("new", "people")] };
const DASHBOARD_READS = [
  "/",
  "/dashboard/api/overview",
  "/dashboard/api/people?text=a",
  "/dashboard/api/person?id=ana&fresh=false",
  "/dashboard/api/holdings?id=ana",
  "/dashboard/api/why?id=ana&other=di",
  "/dashboard/api/learning",
];

async function signIn(ask, token) {
  const { headers } = await ask("POST /dashboard/api/session", { headers: bearer(token) });
  return headers["set-cookie"][0];
}

test("only loopback may go without an admin token", () => {
  for (const host of ["127.0.0.1", "127.8.9.10", "::1", "localhost"]) checkExposure({ host });
  for (const host of ["0.0.0.0", "::", "192.0.2.1", "127.0.0.1.example"]) {
    expect(() => checkExposure({ host, readToken })).toThrow("GRANCH_ADMIN_TOKEN");
    checkExposure({ host, adminToken });
  }
});

test("every route but the two probes needs a token, and every change needs the admin's", async () => {
  const { ask, logged } = await serve(TOKENS);
  const { paths } = (await ask("GET /openapi.json", { headers: bearer(readToken) })).body;
  const lines = Object.entries(paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => `${method.toUpperCase()} ${path.replace(/[{}]/g, "")}`),
  );
  expect(lines.length).toBeGreaterThan(20);
  onTestFinished(() => vi.useRealTimers());
  for (const line of [...lines, ...DASHBOARD_READS.map((path) => `GET ${path}`)]) {
    const verdicts = [];
    // Time passes between the routes, so that the wrong tokens stay within the allowance.
    vi.setSystemTime(Date.now() + 10_000);
    for (const headers of [{}, bearer("wrong-token"), bearer(readToken), bearer(adminToken)]) {
      const { status } = await ask(line, { headers });
      verdicts.push(status === 401 || status === 403 ? status : "let in");
    }
    const stranger = /healthz|readyz/.test(line) ? "let in" : 401;
    const isPrivate = /dead-letters|rankers|experiment|tuning-runs|why|holdings|nodes\/id$/.test(line);
    const reads = !isPrivate && /^GET |^POST \/v1\/suggestions/.test(line);
    expect(verdicts, line).toEqual([stranger, stranger, reads ? "let in" : 403, "let in"]);
  }
  expect(logged.join("")).toContain("refused a request");
  expect(logged.join("")).not.toMatch(/token-of-the-test|wrong-token/);
});

test("a single token leaves nothing open", async () => {
  const admin = await serve({ adminToken });
  expect(await admin.ask("GET /v1/status")).toMatchObject({
    status: 401,
    headers: { "www-authenticate": 'Bearer realm="granch"' },
  });
  const reader = await serve({ readToken });
  expect((await reader.ask("POST /v1/edges", { body })).status).toBe(401);
  expect((await reader.ask("POST /v1/edges", { body, headers: bearer(readToken) })).body.message).toContain(
    "has none",
  );
});

test("without tokens, another origin and another host name can neither read nor write", async () => {
  const { ask, url, service } = await serve();
  const { host } = new URL(url);
  for (const headers of [
    { origin: "https://other.example" },
    { origin: "null" },
    { origin: "http://127.0.0.1:1" },
    { "sec-fetch-site": "cross-site", "sec-fetch-dest": "script" },
    { "sec-fetch-site": "same-site", "sec-fetch-dest": "iframe" },
    { host: "rebound.example", origin: "http://rebound.example", "sec-fetch-site": "same-origin" },
    { host: "127.0.0.1.example" },
  ]) {
    for (const line of [
      "POST /v1/rebuild",
      "DELETE /v1/nodes/ana",
      "GET /v1/status",
      "GET /metrics",
      ...DASHBOARD_READS.map((path) => `GET ${path}`),
    ]) {
      const answer = await ask(line, { headers });
      expect(answer.status, `${line} ${JSON.stringify(headers)}`).toBe(403);
      expect(answer.headers["access-control-allow-origin"]).toBeUndefined();
    }
  }
  expect((await service.status()).nodes).toBe(6);
  for (const headers of [
    { origin: `http://${host}` },
    { host: "localhost:9" },
    { host: "[::1]:9" },
    { "sec-fetch-site": "cross-site", "sec-fetch-dest": "document" },
  ]) {
    expect((await ask("GET /v1/status", { headers })).status).toBe(200);
  }
});

test("with a token, any host name works", async () => {
  const { ask } = await serve(TOKENS);
  expect(
    (await ask("GET /v1/status", { headers: { host: "granch.example", ...bearer(readToken) } })).status,
  ).toBe(200);
});

test("a session has its token's role, serves its own origin only, and ends after twelve hours", async () => {
  const { ask } = await serve(TOKENS);
  const given = await signIn(ask, adminToken);
  expect(given).toMatch(/HttpOnly; SameSite=Strict/);
  expect(given).not.toContain(adminToken);
  const cookie = `other=1; ${given.split(";")[0]}`;
  const write = async (headers) => (await ask("POST /v1/edges", { body, headers })).status;
  expect(await write({ cookie })).toBe(200);
  expect(await write({ cookie: await signIn(ask, readToken) })).toBe(403);
  expect(await write({ cookie, origin: "http://127.0.0.1:1", "sec-fetch-site": "same-site" })).toBe(403);
  expect(await write({ cookie: cookie.replace("session=", "session=9") })).toBe(401);
  expect((await ask("POST /dashboard/api/session", { headers: { cookie } })).status).toBe(400);

  const later = vi.spyOn(Date, "now").mockReturnValue(Date.now() + 12 * 3600_000 + 1000);
  onTestFinished(() => later.mockRestore());
  expect(await write({ cookie })).toBe(401);
});

test("signing out ends that session alone, and the page's edits need the admin's", async () => {
  const { ask } = await serve(TOKENS);
  const [first, second] = await Promise.all([signIn(ask, readToken), signIn(ask, readToken)]);
  const statusOf = async (line, cookie) => (await ask(line, { headers: { cookie } })).status;
  expect(await statusOf("DELETE /dashboard/api/session", first)).toBe(200);
  expect(await statusOf("GET /v1/status", first)).toBe(401);
  expect(await statusOf("GET /v1/status", second)).toBe(200);
  expect(await statusOf("POST /dashboard/api/edge", second)).toBe(403);
});

test("a session cannot be renewed without the token", async () => {
  const { ask } = await serve(TOKENS);
  const headers = { cookie: await signIn(ask, adminToken), authorization: "Basic eDp5" };
  expect((await ask("POST /dashboard/api/session", { headers })).status).toBe(400);
});
