import { describe, expect, onTestFinished, test } from "vitest";
import { bearer, FRIENDSHIPS, flawedSource, idsIn, serve, TOKENS } from "../http/serve.js";
import { hasChromium } from "../servers/chromium.js";
import { hasRedis, startRedis } from "../servers/redis.js";
import { upsert } from "../support/service.js";
import { MARKUP, useBrowser } from "./browser.js";

describe.skipIf(!hasChromium())("the dashboard in Chromium", () => {
  const { open, newPage } = useBrowser();

  test("the overview updates by itself, from an empty graph to a stopped server", async () => {
    const { url, service, ask, close } = await serve({}, { events: [], label: "Generated data" });
    const { page, reads } = await open(url);
    await reads("Health").toContain("The graph is empty.");
    await reads("Read latency").toContain("No API reads on this server");
    await page.getByText("Generated data").waitFor();
    await service.write(FRIENDSHIPS);
    await ask("GET /v1/nodes/ana/suggestions");
    await reads("Health").toMatch(/Every list is certified.*People\s+6/s);
    await reads("Share certified").toContain("100%");
    await reads("Read latency").toMatch(/\d m?s\s+median/);
    await reads("Servers and workers").toContain("planner");
    expect(await page.locator(".chart canvas").count()).toBe(9);
    await close();
    await reads("Health").toContain("No contact with the server");
  });

  test("by keyboard alone, one finds a person, changes an edge and sees the lists change", async () => {
    const { url, ask } = await serve();
    const { page, card, suggested } = await open(url);
    const isFocused = (locator) => locator.evaluate((element) => element === document.activeElement);
    async function tabTo(locator) {
      for (let presses = 0; presses < 60 && !(await isFocused(locator)); presses++)
        await page.keyboard.press("Tab");
      expect(await isFocused(locator)).toBe(true);
    }
    await tabTo(page.getByRole("link", { name: "Explore" }));
    await page.keyboard.press("Enter");
    await tabTo(page.getByRole("combobox"));
    await page.keyboard.type("AN");
    await page.getByRole("option", { name: "ana 2 friends" }).waitFor();
    await page.keyboard.press("ArrowDown");
    await page.keyboard.press("Enter");
    await suggested().toEqual(["di", "ed", "flo"]);
    expect(await card("Suggestions").innerText()).toMatch(/2 mutual friends: (bo, cy|cy, bo)/);

    const { neighbors } = (await ask("GET /v1/nodes/ana/neighbors")).body;
    const rows = card("Nearest neighbors").getByRole("listitem");
    expect(await rows.getByRole("link").allTextContents()).toEqual(idsIn(neighbors));
    const lefts = await rows
      .locator("i")
      .evaluateAll((bars) => bars.map((bar) => bar.getBoundingClientRect().left));
    const share = ([first, second, third]) => (second - first) / (third - first);
    expect(share(lefts)).toBeCloseTo(share(neighbors.map(({ lower }) => lower)), 2);
    await expect.poll(() => card("Neighborhood").locator("circle").count()).toBe(6);

    await tabTo(page.getByRole("combobox", { name: "Add an edge" }));
    await page.keyboard.type("di\n");
    await suggested().toEqual(["ed", "flo"]);
    await tabTo(page.getByRole("button", { name: "Remove the edge to di" }));
    await page.keyboard.press("Enter");
    await page.getByRole("dialog", { name: "Remove the edge to di?" }).waitFor();
    await page.keyboard.press("Escape");
    await page.locator("dialog").waitFor({ state: "detached" });
    expect((await ask("GET /v1/status")).body.edges).toBe(7);
    await page.keyboard.press("Enter");
    await tabTo(page.getByRole("dialog").getByRole("button", { name: "Remove" }));
    await page.keyboard.press("Enter");
    await suggested().toEqual(["di", "ed", "flo"]);
  });

  test("ids stay text, and no page overflows a narrow screen", async () => {
    const ids = [MARKUP, "..", "__proto__", "a/b?c#d&e=%20+", "W".repeat(512), "שלום"];
    const events = ids.flatMap((id) => [upsert("hub", id), upsert(MARKUP, `${id.slice(0, 500)}!`)]);
    const { url } = await serve({}, { events, connectors: [flawedSource(MARKUP)] });
    const { page, card, reads } = await open(url, { viewport: { width: 340, height: 700 } });
    async function expectSound() {
      expect(await page.locator("main img").count()).toBe(0);
      expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(340);
    }
    await reads("Health").toContain("2 messages could not be read");
    await expectSound();
    await page.getByRole("link", { name: "Operate" }).click();
    await reads("Dead letters").toContain(MARKUP);
    await expectSound();
    for (const id of ids) {
      await page.goto(`${url}/#explore?id=hub`);
      await expect.poll(() => page.locator("h1").textContent()).toBe("hub");
      await expectSound();
      await card("Friends").getByRole("link", { name: id, exact: true }).click();
      await expect.poll(() => page.locator("h1").textContent()).toBe(id);
      await expectSound();
    }
  });

  test("an unknown id, a person without friends and a refused edge each say so", async () => {
    const { url } = await serve({}, { events: [{ op: "add-node", node: "alone" }] });
    const { page, reads } = await open(`${url}/#explore?id=alo`);
    await page
      .getByRole("region", { name: "Nobody has this id" })
      .getByRole("link", { name: "alone" })
      .click();
    await reads("Suggestions").toContain("has no friends yet");
    await page.getByRole("combobox", { name: "Add an edge" }).pressSequentially("alone\n");
    await page.getByText("is a self-loop").waitFor();
  });

  test("an edit does what was meant and no more, in turn, and tells the truth in sight", async () => {
    const events = [...FRIENDSHIPS, upsert("ana", "bo", 5), { op: "erase", node: "gone" }];
    const { url, service } = await serve({ finalErasure: true }, { events });
    const { page, card, press, reads, suggested } = await open(`${url}/#explore?id=ana`, {
      viewport: { width: 400, height: 500 },
    });
    const friends = async () => (await service.person("ana")).friends;
    const add = (text) => page.getByRole("combobox", { name: "Add an edge" }).pressSequentially(`${text}\n`);

    await page.getByRole("button", { name: "Add an edge to di" }).hover();
    await page.mouse.down();
    await page.mouse.up();
    await suggested().toEqual(["ed", "flo"]);
    await page.getByRole("button", { name: "Add an edge to ed" }).hover();
    await page.mouse.down({ clickCount: 2 });
    await page.mouse.up({ clickCount: 2 });
    await add("  ");
    await add("bo");
    await reads("Notices").toContain("It exists already, and keeps its weight of 5.");
    expect(await friends()).toEqual(["bo", "cy", "di"]);

    await add("fl");
    await press("Cancel", page.getByRole("dialog", { name: "Create the person “fl”?" }));
    await add("gone");
    await press("Bring back", page.getByRole("dialog"));
    await expect.poll(friends).toEqual(["bo", "cy", "di", "gone"]);

    await press("Remove the edge to di");
    await service.write([{ op: "delete", source: "ana", target: "di" }]);
    await press("Remove", page.getByRole("dialog"));
    await reads("Notices").toContain("Could not remove the edge to di. There is no such edge.");

    const { write } = service;
    let release: () => void;
    const held = new Promise((resolve) => (release = resolve));
    service.write = (events) => held.then(() => write(events));
    await add("ed");
    await add("flo");
    await reads("Notices").toMatch(/Waiting to add the edge to ed.*Waiting to add the edge to flo/s);
    await card("Neighborhood").scrollIntoViewIfNeeded();
    const { y, height } = await card("Notices").boundingBox();
    expect(y >= 0 && y + height <= 500).toBe(true);
    release();
    await expect.poll(friends).toEqual(["bo", "cy", "ed", "flo", "gone"]);
  });

  test("an operator replays and discards dead letters, pauses a source and rebuilds", async () => {
    const source = flawedSource();
    const { url, service, settled } = await serve({}, { connectors: [source] });
    const { page, card, press, reads } = await open(`${url}/#operate`);
    await press("Replay");
    await reads("Notices").toContain("still cannot be read");
    source.mended = true;
    await press("Replay");
    await expect.poll(() => card("Dead letters").getByRole("listitem").count()).toBe(1);
    await press("Discard…");
    await press("Discard", page.getByRole("dialog"));
    await reads("Dead letters").toContain("No dead letters.");
    expect((await service.status()).nodes).toBe(7);

    await press("Pause friends");
    await page.getByRole("cell", { name: "paused" }).waitFor();
    await press("Resume friends");
    await page.getByRole("button", { name: "Pause friends" }).waitFor();

    await settled();
    const { recomputed } = await service.status();
    await press("Rebuild…");
    await press("Rebuild", page.getByRole("dialog"));
    await expect.poll(async () => (await service.status()).recomputed).toBeGreaterThanOrEqual(recomputed + 7);
  });

  test("the theme follows the system until one is chosen, and the choice is kept", async () => {
    const { url } = await serve();
    const { page, press } = await open(url, { colorScheme: "dark" });
    const scheme = () => expect.poll(() => page.evaluate(() => getComputedStyle(document.body).colorScheme));
    await scheme().toBe("dark");
    await press("Switch to the light theme");
    await page.reload();
    await page.getByRole("button", { name: "Switch to the dark theme" }).waitFor();
    await scheme().toBe("light");
  });

  test("with tokens, the page asks for one and offers only what it allows", async () => {
    const { url } = await serve(TOKENS);
    const { page, press, suggested } = await open(`${url}/#explore?id=ana`);
    async function signIn(token) {
      await page.getByLabel("Token").fill(token);
      await press("Sign in");
    }
    await signIn("a-wrong-token");
    expect(await page.getByRole("alert").innerText()).toContain("neither the read token nor the admin token");
    await signIn(TOKENS.readToken);
    await suggested().toEqual(["di", "ed", "flo"]);
    expect(await page.getByRole("button", { name: /edge/ }).count()).toBe(0);
    await page.getByText("need the admin token").waitFor();
    await press("Sign out");
    await signIn(TOKENS.adminToken);
    await press("Add an edge to di");
    await suggested().toEqual(["ed", "flo"]);
  });

  test("without tokens, a page on another port can neither read nor write", async () => {
    const [ours, other] = [await serve(), await serve()];
    const page = await newPage();
    onTestFinished(() => page.close());
    // Unlike the dashboard, this page has no content policy to stop the requests before they leave.
    await page.goto(`${other.url}/healthz`);
    const read = (url) =>
      fetch(`${url}/v1/status`).then(
        () => "read",
        () => "refused",
      );
    expect(await page.evaluate(read, ours.url)).toBe("refused");
    const posted = page.waitForResponse(`${ours.url}/v1/rebuild`);
    await page.evaluate((action) => {
      document.body
        .appendChild(Object.assign(document.createElement("form"), { method: "post", action }))
        .submit();
    }, `${ours.url}/v1/rebuild`);
    expect((await posted).status()).toBe(403);
  });

  describe.skipIf(!hasRedis())("on Redis", () => {
    async function serveOnRedis(overrides) {
      const redis = await startRedis({ appendonly: "yes", appendfsync: "always" });
      onTestFinished(redis.stop);
      return { redis, ...(await serve({ redis: redis.url, ...overrides })) };
    }

    test("the queues open behind the tokens, and ask nothing of the outside", async () => {
      const { url, ask, service } = await serveOnRedis(TOKENS);
      const [queue] = service.queues;
      const pause = `PUT /dashboard/queues/api/queues/${queue.name}/pause`;
      for (const line of ["GET /dashboard/queues", "GET /dashboard/queues/api/queues", pause])
        expect((await ask(line)).status).toBe(401);
      expect((await ask(pause, { headers: bearer(TOKENS.readToken) })).status).toBe(403);
      expect((await ask(pause, { headers: bearer(TOKENS.adminToken) })).status).toBe(200);
      expect(await queue.isPaused()).toBe(true);

      const asked = `${url}/dashboard/queues/queue/${queue.name}`;
      const { page, press, reads } = await open(asked);
      await page.getByLabel("Token").fill(TOKENS.readToken);
      await press("Sign in");
      await page
        .getByRole("link", { name: /waiting/i })
        .first()
        .waitFor();
      expect(page.url()).toBe(asked);
      await page.goto(`${url}/?next=//localhost:1/dashboard/queues`);
      await reads("Health").toContain("Recomputing is paused");
    });

    test("a failed sign-out says so, and after a successful one no server takes a copy of the cookie", async () => {
      const { url, redis } = await serveOnRedis(TOKENS);
      const other = await serve({ redis: redis.url, ...TOKENS }, { events: [] });
      const { page, press, reads } = await open(url);
      await page.getByLabel("Token").fill(TOKENS.adminToken);
      await press("Sign in");
      await reads("Health").toContain("keeping up");
      const [{ name, value }] = await page.context().cookies();
      const withCopy = async () =>
        (await other.ask("GET /v1/status", { headers: { cookie: `${name}=${value}` } })).status;
      await redis.client.config("SET", "maxmemory", 1);
      await press("Sign out");
      await reads("Notices").toContain("Could not sign out. Redis is out of memory");
      expect(await withCopy()).toBe(200);
      await redis.client.config("SET", "maxmemory", 0);
      await press("Sign out");
      await page.getByLabel("Token").waitFor();
      await expect.poll(withCopy).toBe(401);
    });

    test("a pause of recomputing is named at once, and holds the lists back until it ends", async () => {
      const { url, service, settled } = await serveOnRedis();
      const { page, card, press, reads } = await open(`${url}/#operate`);
      await press("Pause recomputing");
      await page.getByRole("button", { name: "Resume recomputing" }).waitFor();
      await page.getByRole("link", { name: "Overview" }).click();
      expect(await card("Health").innerText()).toContain("Recomputing is paused");
      await service.write([upsert("ana", "flo")]);
      await reads("Health").toMatch(/lists are waiting.*Resume it under Operate/s);
      await page.getByRole("link", { name: "Operate" }).click();
      await press("Resume recomputing");
      await settled();
    });

    test("an outage of Redis shows with its cause, and so does the recovery", async () => {
      const { url, redis, ask } = await serveOnRedis();
      const { reads } = await open(url);
      await reads("Health").toContain("keeping up");
      await redis.kill();
      await reads("Health").toMatch(/The service is unavailable.*Redis/s);
      expect((await ask("GET /dashboard/queues/api/queues")).status).toBe(503);
      await redis.start();
      await reads("Health").toContain("keeping up");
    });

    test("a lost history shows in the banner and the metrics, until it is dismissed", async () => {
      const { url, redis, ask } = await serveOnRedis();
      const { page, press, reads } = await open(url);
      const lost = async () =>
        /^granch_incidents\{kind="history-lost".*\} (\d+)/m.exec((await ask("GET /metrics")).body)?.[1];
      expect(await lost()).toBe("0");
      await redis.client.flushall();
      await reads("Health").toContain("The store lost acknowledged writes");
      await expect.poll(lost).toBe("1");
      await page.getByRole("link", { name: "Operate" }).click();
      await press("Dismiss…", page.getByRole("listitem").filter({ hasText: "history-lost" }));
      await press("Dismiss", page.getByRole("dialog"));
      await reads("Notices").toMatch(/Dismissed the incident of .*lost acknowledged writes/);
      await expect.poll(lost).toBe("0");
      await reads("Incidents").not.toContain("history-lost");
      await ask("POST /v1/edges", { body: { events: FRIENDSHIPS } });
      await redis.client.flushall();
      await reads("Incidents").toContain("history-lost");
      await reads("Notices").toBe("");
    });

    test("a Redis too full to take writes shows with its cause, and no word of it outlives the cure", async () => {
      const { url, redis, ask } = await serveOnRedis();
      const { page, press, reads } = await open(`${url}/#explore?id=ana`);
      await reads("Suggestions").toContain("di");
      await redis.client.config("SET", "maxmemory", 1);
      expect((await ask("PUT /v1/nodes/ana/blocks/di")).status).toBe(503);
      await press("Add an edge to di");
      await reads("Notices").toContain("Could not add the edge to di. Redis is out of memory");
      await page.getByRole("link", { name: "Unhealthy" }).waitFor();
      await redis.client.config("SET", "maxmemory", 0);
      await page.getByRole("link", { name: "Healthy", exact: true }).waitFor({ timeout: 15_000 });
      await reads("Notices").toBe("");
    });
  });
});
