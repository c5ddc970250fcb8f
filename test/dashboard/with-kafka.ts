import { expect, test } from "vitest";
import { keyed, upsert } from "../connectors/kafka/kafka-support.js";
import { useBrowser } from "./browser.js";

/** Runs within a suite that has a broker, and starts real servers on Redis. */
export function dashboardTests(scene) {
  const { open } = useBrowser();

  test("an operator sees a topic's dead letter, lag and gap, deals with each, and is warned of a frozen server", async () => {
    const { kafka, serve } = scene();
    const topic = await kafka.topic();
    await kafka.send(topic, [...keyed([upsert("ana", "bo")]), { value: "{oops" }]);
    const sources = [
      { type: "kafka", brokers: kafka.brokers, topics: topic, groupId: topic, onLoss: "continue" },
    ];
    const granch = await serve("dashboard", { sources });
    const { page, card, press, reads } = await open(`${granch.url}/#operate`);
    const agree = async (verb) => {
      await press(`${verb}…`);
      await press(verb, page.getByRole("dialog"));
    };
    await press("Replay");
    await reads("Notices").toMatch(/Could not replay the message of kafka.*offset 1.*still cannot be read/);
    await agree("Discard");
    await reads("Dead letters").toContain("No dead letters.");

    await press("Pause kafka");
    await reads("Sources").toMatch(/paused\s+1\s+0\s/);
    await kafka.send(topic, keyed([upsert("bo", "cy"), upsert("cy", "di")]));
    await reads("Sources").toMatch(/paused\s+1\s+2\s/);
    await kafka.admin.deleteTopicRecords({ topic, partitions: [{ partition: 0, offset: "3" }] });
    await press("Resume kafka");
    await page.getByRole("link", { name: "Overview" }).click();
    await reads("Health").toContain("“kafka” may differ from the graph");
    await page.getByRole("link", { name: "Operate" }).click();
    await agree("Clear the warnings of kafka");
    await reads("Dead letters").toContain("fell out of retention");
    await agree("Discard");
    await page.getByRole("link", { name: "Overview" }).click();
    await reads("Health").toContain("keeping up");

    const opacity = () =>
      card("Health")
        .locator("dl")
        .evaluate((totals) => getComputedStyle(totals).opacity);
    // The five seconds pass on the page's own clock, so that a busy machine cannot stretch them.
    await page.clock.install();
    await page.reload();
    await reads("Health").toContain("keeping up");
    await page.clock.pauseAt(Date.now() + 60_000);
    await expect
      .poll(async () => {
        const answered = page.waitForEvent("requestfinished", { timeout: 500 }).catch(() => undefined);
        await page.clock.runFor(1000);
        return (await answered) ? card("Health").innerText() : "";
      })
      .toContain("keeping up");
    granch.child.kill("SIGSTOP");
    for (let second = 0; second < 5; second++) await page.clock.runFor(1000);
    await reads("Health").toContain("No contact with the server");
    expect(await opacity()).toBe("0.4");
    granch.child.kill("SIGCONT");
    await page.clock.resume();
    await reads("Health").toContain("keeping up");
    expect(await opacity()).toBe("1");
  });
}
