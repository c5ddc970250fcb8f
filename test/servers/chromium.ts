import { execFileSync } from "node:child_process";
import { accessSync, constants } from "node:fs";
import { chromium } from "playwright-core";
import { available, onPath } from "./support.js";

function executable() {
  const given = process.env.GRANCH_TEST_CHROMIUM;
  if (given) {
    accessSync(given, constants.X_OK);
    return given;
  }
  const name = ["chromium", "chromium-browser", "google-chrome"].find(onPath);
  if (name === undefined) throw new Error("it is not on PATH");
  return execFileSync("sh", ["-c", 'command -v "$0"', name], { encoding: "utf8" }).trim();
}

export const hasChromium = () =>
  available(
    "Chromium",
    executable,
    "Install it (apt-get install chromium), or set GRANCH_TEST_CHROMIUM to its path.",
  );

/** A headless browser that can resolve no name, so that a test never leaves this machine. */
export const launchChromium = () =>
  chromium.launch({
    executablePath: executable(),
    args: ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
  });
