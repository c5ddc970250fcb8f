import { existsSync, writeFileSync } from "node:fs";
import type { Command } from "commander";
import { proposers } from "../../connectors/kinds.js";
import type { Proposal } from "../../connectors/source-kind.js";
import { InputError } from "../common/errors.js";
import { terminalText } from "./output.js";

const RECOMMENDED = [
  "# The order that needs no tuning.",
  "ranker: general",
  "# A list that has been out of date for longer is computed when it is read.",
  "maxStaleMs: 1000",
  "# Showing someone again within this time does not count as a second showing.",
  "impressionGapMinutes: 30",
  "# Two people who end a friendship are not suggested to each other for this long.",
  "formerFriendDays: 90",
];

function fileOf({ source, directed }: Proposal): string {
  return [
    '# Written by granch init. Check each line that is marked "guess". docs/configuration.md lists every key.',
    "",
    ...(directed ? ["directed: true # guess: an edge is a follow, from its source to its target", ""] : []),
    ...RECOMMENDED,
    "",
    "sources:",
    ...source.map((line, i) => (i === 0 ? "  - " : "    ") + line),
    "",
  ].join("\n");
}

export function register(program: Command): void {
  const command = program
    .command("init")
    .description("read a database's schema, and write a configuration for it");
  for (const type of proposers.keys())
    command.option(`--${type} <url>`, "the database to read; it is not changed");
  command
    .option("--output <file>", "the file to write", "granch.yaml")
    .option("--force", "replace the file if it exists")
    .action(async (flags: Record<string, string>) => {
      const { output, force } = flags;
      const chosen = [...proposers].filter(([type]) => flags[type] !== undefined);
      if (chosen.length !== 1) {
        const choices = [...proposers.keys()].map((type) => `--${type} URL`).join(" or ");
        throw new InputError(`name one database, with ${choices}.`);
      }
      if (!force && existsSync(output))
        throw new InputError(
          `${output} exists. Pass --force to replace it, or choose another with --output.`,
        );
      const [[type, propose]] = chosen;
      const proposal = await propose(flags[type]);
      writeFileSync(output, fileOf(proposal));
      const variables = Object.entries(proposal.variables).map(([name, value]) => `${name}=${value} `);
      const lines = [
        ...proposal.notes,
        "",
        `Wrote ${output}. Check the lines that are marked "guess", and then run:`,
        `  ${variables.join("")}npx granch serve --config ${output}`,
      ];
      for (const line of lines) console.log(terminalText(line));
    });
}
