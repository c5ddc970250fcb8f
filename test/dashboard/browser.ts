import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { launchChromium } from "../servers/chromium.js";

export const MARKUP = `<img src=x onerror="document.title='ran'">`;

/** One Chromium for the suite that calls this. */
export function useBrowser() {
  let browser: Awaited<ReturnType<typeof launchChromium>>;
  beforeAll(async () => {
    browser = await launchChromium();
  });
  afterAll(() => browser.close());

  /** Any script error, breach of the content policy or outside request fails the test. */
  async function open(url, options = {}) {
    const page = await browser.newPage(options);
    const faults = [];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (line) => /Content Security Policy/.test(line.text()) && faults.push(line.text()));
    page.on(
      "request",
      (request) => new URL(request.url()).origin !== new URL(url).origin && faults.push(request.url()),
    );
    onTestFinished(async () => {
      await page.close();
      expect(faults).toEqual([]);
    });
    await page.goto(url);
    const card = (name) => page.getByRole("region", { name, exact: true });
    return {
      page,
      card,
      press: (name, scope = page) => scope.getByRole("button", { name, exact: true }).first().click(),
      reads: (name) => expect.poll(() => card(name).innerText()),
      suggested: () => expect.poll(() => card("Suggestions").locator(".who > a").allTextContents()),
    };
  }

  return { open, newPage: () => browser.newPage() };
}
