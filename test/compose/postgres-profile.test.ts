/** The profile's command, settings and mounted files, on a real server instead of its containers. */
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { hasPostgres, startPostgres } from "../servers/postgres.js";
import { startGranch } from "../support/processes.js";
import { compose, inProject, mountedConfig } from "./compose-file.js";

test.runIf(hasPostgres())("in the postgres profile, rows become a table of suggestions", async () => {
  const { postgres, "granch-postgres": service } = compose.services;
  const settings = postgres.command.filter((word) => word.includes("=")).map((word) => word.split("="));
  const server = await startPostgres({ wal_level: "replica", ...Object.fromEntries(settings) });
  onTestFinished(server.stop);
  const { url, sql } = await server.database(
    readFileSync(inProject(postgres.volumes[1].split(":")[0]), "utf8"),
  );
  const dir = mkdtempSync(join(tmpdir(), "granch-profile-"));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  const here = { "--config": mountedConfig(service), "--host": "127.0.0.1", "--port": 0 };
  const command = service.command.map((word, at) => here[service.command[at - 1]] ?? word);
  const granch = await startGranch(command, { env: { DATABASE_URL: url, GRANCH_DATA_DIR: dir } });
  onTestFinished(granch.kill);
  await sql("INSERT INTO friendships VALUES (1, 2), (2, 3)");
  await expect
    .poll(() => sql("SELECT user_id, suggested_id, mutual_count FROM granch_suggestions ORDER BY 1"))
    .toEqual([
      ["1", "3", "1"],
      ["3", "1", "1"],
    ]);
});
