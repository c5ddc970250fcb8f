import { once } from "node:events";
import { describe, expect, test } from "vitest";
import { CONFIRMED_CURSOR } from "../../connectors/connector.js";
import { FRIENDSHIPS, RANKER, serve } from "../http/serve.js";
import { hasChromium } from "../servers/chromium.js";
import { until } from "../servers/support.js";
import { upsert } from "../support/service.js";
import { MARKUP, useBrowser } from "./browser.js";

const PHONE = { viewport: { width: 400, height: 800 } };

/** The labels that are cut off or reach beyond their card. */
const clipped = (page) =>
  page.locator(".card :is(p, a, b, bdi, small, span, text, button)").evaluateAll((labels) =>
    labels
      .filter((label) => {
        const box = label.getBoundingClientRect();
        const frame = label.closest("svg, .card").getBoundingClientRect();
        const isCut =
          label instanceof HTMLElement &&
          getComputedStyle(label).overflow === "hidden" &&
          (label.scrollWidth > label.clientWidth || label.scrollHeight > label.clientHeight + 1);
        return box.width > 0 && (isCut || box.left < frame.left || box.right > frame.right);
      })
      .map((label) => label.textContent),
  );

describe.skipIf(!hasChromium())("the dashboard's pages in Chromium, on a phone", () => {
  const { open } = useBrowser();

  test("a person's page has follows, groups, attributes, rules, reasons and why not", async () => {
    const events = [
      ...["ana bo", "bo cy", "di ana", "bo ed", "bo flo"].map((pair) => upsert(...pair.split(" "))),
      ...["ana", "gil"].map((node) => ({ op: "join", node, group: MARKUP })),
      { op: "join", node: "ana", group: "contacts", private: true },
      { op: "set", node: "ana", attributes: { country: MARKUP } },
      { op: "block", source: "ana", target: "ed" },
      { op: "dismiss", source: "ana", target: "flo", until: "2099-06-15T12:00:00Z" },
    ];
    const { url, service } = await serve({ directed: true }, { events });
    const { page, card, reads } = await open(`${url}/#explore?id=ana`, PHONE);
    await reads("Follows").toContain("bo");
    await reads("Followers").toContain("di");
    for (const reason of ["Follows this person", "Followed by 1 whom they follow: bo", `Also in ${MARKUP}`])
      await reads("Suggestions").toContain(reason);
    await reads("Groups, attributes and rules").toMatch(
      /contacts\s+private.*country\s+<img.*Blocked\s+ed.*flo\s+until.*2099/s,
    );
    await card("Why not?").getByRole("combobox").pressSequentially("ed\n");
    await reads("Why not?").toContain('"ana" blocked "ed".');
    await card("Why not?").getByRole("combobox").pressSequentially("cy\n");
    await reads("Why not?").toMatch(/suggested.*Rank \d · Commute time/s);
    await service.write([{ op: "dismiss", source: "ana", target: "cy" }]);
    await card("Why not?").getByRole("combobox").pressSequentially("cy\n");
    await card("Why not?").getByText("hidden: dismissed").waitFor({ timeout: 10_000 });
    expect(await card("Neighborhood").locator("path[marker-mid]").count()).toBeGreaterThan(1);
    expect(await page.title()).toBe("ana · Explore · granch");
    expect(await page.locator("main img").count()).toBe(0);
    expect(await clipped(page)).toEqual([]);

    await service.write([{ op: "block", source: "newcomer", target: "ana" }]);
    await page.getByRole("combobox", { name: "Find a person" }).pressSequentially(" newcomer \n");
    await page.getByText("Not in the graph").waitFor();
    await reads("Groups, attributes and rules").toMatch(/Blocked\s+ana/);

    await page.evaluate(() => document.documentElement.style.setProperty("font-size", "28px"));
    const lineCounts = await page.locator("nav a").evaluateAll((tabs) =>
      tabs.map((tab) => {
        const range = document.createRange();
        range.selectNodeContents(tab);
        return range.getClientRects().length;
      }),
    );
    expect(lineCounts).toEqual([1, 1, 1, 1]);
  });

  test("no label is cut off, and AP-set is explained where it appears", async () => {
    const name = (i) => `WWWWWWWWWW-member-${i}`;
    const events = Array.from({ length: 12 }, (_, i) => [
      upsert("me", `f${i % 4}`),
      upsert(`f${i % 4}`, name(i)),
    ]);
    const { url } = await serve({}, { events: events.flat() });
    const { page, card, reads } = await open(`${url}/#explore?id=me`, PHONE);
    await card("Neighborhood").locator("text").first().waitFor();
    await reads("Nearest neighbors").toMatch(/AP-set of \d+: the search tracked/);
    expect(await clipped(page)).toEqual([]);
    await page.getByRole("link", { name: "Overview" }).click();
    await reads("AP-set size").toContain("Nodes that one search tracks");
    await reads("Age of what is served").toMatch(/0 ms\s+median/);
    expect(await clipped(page)).toEqual([]);
  });

  test("the rankers' page says how the experiment stands, with its interval, and lists the tuning runs", async () => {
    const people = Array.from({ length: 400 }, (_, i) => `p${i}`);
    const { url, service } = await serve({}, { events: [...people, "x"].map((id) => upsert(id, "hub")) });
    const { page, card, reads } = await open(`${url}/#rankers`, PHONE);
    await reads("Experiment").toContain("No experiment has run");
    await service.putRanker("near", RANKER);
    await service.setExperiment({ near: 0.5, default: 0.5 });
    const comeBack = () => page.evaluate(() => dispatchEvent(new Event("visibilitychange")));
    await comeBack();
    await reads("Experiment").toContain("too early to tell near from default");
    const { rankers } = await service.network();
    await service.recordImpressions(
      people.map((node) => ({ node, shown: ["x"], ranker: rankers.nameFor(node) })),
    );
    const asking = people.filter((id, i) => rankers.nameFor(id) === "near" || i % 3 > 0);
    await service.write(asking.map((source) => ({ op: "request", source, target: "x" })));
    service.tuningRuns = async () => [
      { time: 2e12, adopted: true, recall: 0.31, currentRecall: 0.25, horizon: 4, message: "it is better" },
      { time: 1e12, adopted: false, message: "the graph is too small" },
    ];
    await comeBack();
    await reads("Experiment").toMatch(/near is ahead of default: \+\d+/);
    await reads("Showings").toMatch(/Requests\s+Friendships/i);
    const [bar, dot] = await Promise.all(
      ["i", "em"].map((part) => card("Experiment").locator(part).last().boundingBox()),
    );
    expect(dot.x).toBeGreaterThan(bar.x);
    expect(dot.x).toBeLessThan(bar.x + bar.width);
    await reads("Tuning runs").toMatch(/Recall 31%, against 25%.*adopted.*too small.*no result/s);
    expect(await clipped(page)).toEqual([]);
  });

  test("a source's warning shows once, and its scan is confirmed only after a question", async () => {
    const warning =
      "The scan would remove 6 of 6 edges. If that is right, send POST /v1/sources/app/confirm.";
    let isConfirmed: () => Promise<boolean>;
    const source = {
      name: "app",
      kind: "neo4j",
      canConfirm: true,
      check: async () => [],
      async run(sink, signal) {
        isConfirmed = async () => (await sink.cursors())[CONFIRMED_CURSOR] !== undefined;
        sink.report({
          state: "running",
          detail: warning,
          warnings: [warning],
          asks: "removal",
          unresolved: 3,
        });
        if (!signal.aborted) await once(signal, "abort");
      },
    };
    const { url, ask } = await serve({}, { events: FRIENDSHIPS, connectors: [source] });
    const { page, card, press, reads } = await open(url, PHONE);
    await reads("Health").toMatch(/“app” may differ from the graph.*remove 6 of 6/s);
    expect((await ask("GET /metrics")).body).toContain('granch_source_warnings{source="app",kind="neo4j"} 1');
    await page.getByRole("link", { name: "Operate" }).click();
    await reads("Sources").toContain("3 changes could not be resolved.");
    expect(await card("Sources").getByText(warning).count()).toBe(1);
    expect(await clipped(page)).toEqual([]);
    await press("Confirm the removal by app…");
    expect(await isConfirmed()).toBe(false);
    await press("Confirm the removal by app", page.getByRole("dialog"));
    await until("the source to be told", isConfirmed);
  });
});
