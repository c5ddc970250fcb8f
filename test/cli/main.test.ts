import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { CLI } from "../support/processes.js";

// npx marks a clone's command as executable only once, so the build has to do it.
test("the built command runs as a program of its own", () => {
  expect(execFileSync(CLI, ["--help"], { encoding: "utf8" })).toContain("neighbors");
});
