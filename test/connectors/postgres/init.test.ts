import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { parse } from "yaml";
import { propose } from "../../../connectors/postgres/propose.js";
import { hasPostgres } from "../../servers/postgres.js";
import { runGranch, startGranch } from "../../support/processes.js";
import { sharedServer } from "./scene.js";

const pairTable = (name, a, b, people, more = "") =>
  `CREATE TABLE ${name} (id bigserial PRIMARY KEY, ${a} bigint REFERENCES ${people}, ${b} bigint REFERENCES ${people} ${more});`;

describe.runIf(hasPostgres())("granch init --postgres", () => {
  const server = sharedServer();

  async function proposalFor(schema) {
    const { source, notes, directed } = await propose((await server.database(schema)).url);
    const { tables, mode = "stream" } = parse(source.join("\n"));
    const summary = tables.map(({ table, meaning, fields }) =>
      [table, meaning, ...Object.values(fields)].join(" "),
    );
    return { summary, tables, mode, directed, notes: notes.join("\n") };
  }

  test("reads a Rails schema, with a numbered status and a join table without keys", async () => {
    const { summary, tables, mode, notes } = await proposalFor(`
      CREATE TABLE users (id bigserial PRIMARY KEY, deleted_at timestamp); INSERT INTO users VALUES (1), (2);
      ${pairTable("friendships", "user_id", "friend_id", "users", ", status int, created_at timestamp")}
      INSERT INTO friendships (user_id, friend_id, status) VALUES (1, 2, 0), (2, 1, 1);
      CREATE TABLE blocks (blocked_id bigint, blocker_id bigint);
      ${pairTable("messages", "sender_id", "recipient_id", "users")}`);
    expect(summary).toEqual([
      "friendships friendship user_id friend_id status created_at",
      "blocks block blocker_id blocked_id",
    ]);
    expect([mode, tables[0].ops]).toEqual(["scan", { 0: "ignore", 1: "ignore" }]);
    expect(notes).toContain("Could not tell what status means when it is 0 or 1");
    expect(notes).toContain("ALTER TABLE public.blocks REPLICA IDENTITY FULL;");
    expect(notes).toContain("two people: messages.");
  });

  test("reads a Django schema, whose groups of permissions are no groups of people", async () => {
    const { summary, mode } = await proposalFor(`
      CREATE TABLE auth_user (id serial PRIMARY KEY); CREATE TABLE auth_group (id serial PRIMARY KEY); CREATE TABLE clubs_club (id serial PRIMARY KEY);
      CREATE TABLE auth_user_groups (id serial PRIMARY KEY, user_id int REFERENCES auth_user, group_id int REFERENCES auth_group);
      CREATE TABLE clubs_club_members (id serial PRIMARY KEY, club_id int REFERENCES clubs_club, user_id int REFERENCES auth_user);
      ${pairTable("friendship_friend", "to_user_id", "from_user_id", "auth_user", ", created timestamptz")}
      ${pairTable("friendship_friendshiprequest", "from_user_id", "to_user_id", "auth_user")}
      ${pairTable("friendship_follow", "followee_id", "follower_id", "auth_user")}
      ${pairTable("friendship_block", "user_id", "blocked_by_id", "auth_user")}`);
    expect([mode, ...summary]).toEqual([
      "stream",
      "friendship_friend friendship from_user_id to_user_id created",
      "friendship_block block blocked_by_id user_id",
      "friendship_friendshiprequest request from_user_id to_user_id",
      "clubs_club_members membership user_id club_id",
    ]);
  });

  test("reads a Prisma schema, and doubts the direction of an implicit relation", async () => {
    const { summary, tables, notes } = await proposalFor(`
      CREATE TABLE "User" (id bigint PRIMARY KEY); CREATE TYPE "Status" AS ENUM ('PENDING', 'ACCEPTED', 'DECLINED', 'BLOCKED');
      ${pairTable('"Friendship"', '"addresseeId"', '"requesterId"', '"User"', ', status "Status", "createdAt" timestamp(3)')}
      CREATE TABLE "_UserBlocks" ("A" bigint NOT NULL REFERENCES "User", "B" bigint NOT NULL REFERENCES "User");
      CREATE UNIQUE INDEX "_UserBlocks_AB_unique" ON "_UserBlocks" ("A", "B");`);
    expect(summary).toEqual([
      '"Friendship" friendship requesterId addresseeId status createdAt',
      '"_UserBlocks" block A B',
    ]);
    expect(tables[0].ops).toEqual({
      PENDING: "request",
      ACCEPTED: "upsert",
      DECLINED: "dismiss",
      BLOCKED: "block",
    });
    expect(notes).toContain("Could not tell whether A or B");
    expect(notes).toContain('REPLICA IDENTITY USING INDEX "_UserBlocks_AB_unique";');
  });

  test("reads a schema like Mastodon's as follows", async () => {
    const names = [
      "follows",
      "follow_requests",
      "blocks",
      "mutes",
      "account_pins",
      "reports",
      "follow_recommendation_mutes",
    ];
    const { summary, directed } = await proposalFor(`CREATE TABLE accounts (id bigint PRIMARY KEY);
      ${names.map((name) => pairTable(name, "account_id", "target_account_id", "accounts")).join("")}
      ${pairTable("severed_relationships", "local_account_id", "remote_account_id", "accounts")}
      ${pairTable("notification_requests", "account_id", "from_account_id", "accounts")}`);
    expect(directed).toBe(true);
    expect(summary.map((line) => line.replace(" account_id target_account_id", ""))).toEqual([
      "follows follow",
      "blocks block",
      "follow_recommendation_mutes dismissal",
      "follow_requests request",
      "mutes dismissal",
    ]);
  });

  test("says so when no table looks like friendships", async () => {
    await expect(proposalFor("CREATE TABLE users (id int PRIMARY KEY)")).rejects.toThrow(
      "could not tell which table",
    );
  });

  test("leads from a URL to a suggestion in two commands on stock settings, and writes no password", async () => {
    await server.kill("SIGINT");
    await server.start({ wal_level: "replica" });
    const database =
      await server.database(`CREATE TABLE users (id bigint PRIMARY KEY); INSERT INTO users VALUES (1), (2), (3), (4);
      ${pairTable("friendships", "user_id", "friend_id", "users", ", accepted_at timestamptz")}
      INSERT INTO friendships (user_id, friend_id, accepted_at) VALUES (1, 2, now()), (2, 3, now()), (2, 4, NULL);`);
    const cwd = mkdtempSync(join(tmpdir(), "granch-init-"));
    onTestFinished(() => rmSync(cwd, { recursive: true }));
    const url = database.urlAs("app:hunter2");
    const { stdout } = await runGranch(["init", "--postgres", url], { cwd });
    const file = join(cwd, "granch.yaml");
    expect(stdout).toContain("ALTER SYSTEM SET wal_level = logical;");
    expect(stdout + readFileSync(file, "utf8")).not.toContain("hunter2");
    expect((await runGranch(["init", "--postgres", url], { cwd })).stderr).toContain("granch.yaml exists");
    const granch = await startGranch(
      ["serve", "--config", file, "--data-dir", join(cwd, "data"), "--port", 0],
      { env: { DATABASE_URL: url } },
    );
    onTestFinished(granch.kill);
    await expect
      .poll(async () => (await granch.suggestions("1")).suggestions.map(({ id }) => id))
      .toEqual(["3"]);
  });
});
