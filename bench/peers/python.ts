import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { cached } from "../../test/servers/support.js";
import type { PeerResult } from "./peer.js";

const here = (name: string): string => fileURLToPath(new URL(name, import.meta.url));

/** The Python of a cached environment with requirements.txt installed. */
function python(): string {
  const requirements = here("requirements.txt");
  const digest = createHash("sha256").update(readFileSync(requirements)).digest("hex").slice(0, 8);
  const folder = cached(`peers-${digest}`, (draft: string) => {
    execFileSync("python3", ["-m", "venv", draft]);
    execFileSync(join(draft, "bin/python"), ["-m", "pip", "install", "--quiet", "-r", requirements]);
  });
  return join(folder, "bin/python");
}

function run(script: string, file: string, sample: readonly string[]): PeerResult {
  const env = { ...process.env, OMP_NUM_THREADS: "1", OPENBLAS_NUM_THREADS: "1" };
  const input = JSON.stringify(sample);
  return JSON.parse(execFileSync(python(), ["-B", here(script), file], { env, input, encoding: "utf8" }));
}

/** Equation (2) at T = 6, in blocks of 32 of the sampled destinations. Give it a few hundred. */
export const scipyPeer = (file: string, sample: readonly string[]): PeerResult =>
  run("hitting_scipy.py", file, sample);

export const igraphPeer = (file: string, sample: readonly string[]): PeerResult =>
  run("pagerank_igraph.py", file, sample);
