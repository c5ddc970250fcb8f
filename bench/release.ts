/** The first release, built from git into a cache folder, for benchmarks that run it side by side. */
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const RELEASE = "6a30431";
const ROOT = fileURLToPath(new URL("..", import.meta.url));

/** The release's folder, with its `dist` and `node_modules`. `GRANCH_RELEASE` names one that is built already. */
export function releaseFolder(): string {
  if (process.env.GRANCH_RELEASE) return process.env.GRANCH_RELEASE;
  const cache = process.env.GRANCH_TEST_CACHE ?? join(homedir(), ".cache", "granch-test");
  const folder = join(cache, `release-${RELEASE}`);
  if (existsSync(folder)) return folder;
  console.error(`Building ${RELEASE} in ${folder}`);
  // The folder gets its name last, so a build that breaks off is not taken for a whole one.
  const draft = `${folder}.${process.pid}`;
  mkdirSync(draft, { recursive: true });
  try {
    const archive = execFileSync("git", ["archive", RELEASE], { cwd: ROOT, maxBuffer: 1 << 28 });
    execFileSync("tar", ["-x", "-C", draft], { input: archive });
    for (const args of [
      ["ci", "--ignore-scripts"],
      ["run", "build"],
    ])
      execFileSync("npm", args, { cwd: draft, stdio: ["ignore", "ignore", "inherit"] });
    renameSync(draft, folder);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return folder;
}

/** A file of the release's build, such as `src/index.js`. */
export const releaseFile = (path: string): string => join(releaseFolder(), "dist", path);

export const releaseCli = (): string => releaseFile("src/cli/main.js");

/** The commands to compare, by the name that tables give them. */
export const sideBySide = (): Record<string, string> => ({
  [RELEASE]: releaseCli(),
  now: join(ROOT, "dist", "src", "cli", "main.js"),
});
