import { type Command, Option } from "commander";
import {
  FILE_FORMATS,
  type FileFormat,
  OPTION_NAMES,
  type ReadOptions,
} from "../../connectors/file/options.js";
import { type GraphFile, readGraphFile } from "../../connectors/file/read.js";
import { wholeNumber } from "./flags.js";
import { terminalText } from "./output.js";

/** What `addInputOptions` adds to a command's flags. */
export interface InputFlags extends Omit<ReadOptions, "format" | "policy" | "times" | "digest"> {
  readonly inputFormat?: FileFormat;
}

/** Adds the flags of every command that reads a graph file. */
export function addInputOptions(command: Command): Command {
  command
    .option("--directed", "each edge is a follow from its source to its target")
    .option("--groups <file>", "a table of person and group, with optional weight and private columns");
  const options = [
    new Option("--input-format <format>", "the file's format").choices(FILE_FORMATS),
    new Option("--entry <name>", "the file to read in a zip archive"),
    new Option("--sheet <name>", "the sheet to read in a workbook"),
    new Option("--encoding <name>", "such as utf-16le, windows-1251 or shift_jis"),
    new Option("--delimiter <character>", "a character, or comma, semicolon, tab, pipe or space"),
    new Option("--header", "the first row names the columns"),
    new Option("--no-header", "the first row is an edge"),
    new Option("--comments", "every line that starts with # or % is a comment"),
    new Option("--no-comments", "ids may start with # or %"),
    new Option("--skip-lines <count>", "lines to pass over at the top").argParser(wholeNumber(0)),
    new Option("--source-column <column>", "a name, or a position from 1"),
    new Option("--target-column <column>", "a name or a position, or several separated by commas"),
    new Option("--list-separator <character>", "what separates several friends in one cell, or none"),
    new Option("--status-column <column>", "what says whether a row is a friendship, or none"),
    new Option("--status-keep <values>", "the statuses that mean a friendship, separated by commas"),
    new Option("--missing <values>", "what stands for a missing id, separated by commas, or none"),
    new Option(
      "--merge-spellings",
      "take 7, 7.0 and 007 as one id, and likewise padded ids and Unicode forms",
    ),
    new Option("--weight <column>", "the column or attribute of weights, or none"),
    new Option("--time-column <column>", "the column or attribute of times, or none"),
    new Option("--decimal <mark>", "the decimal mark of weights").choices(["point", "comma"]),
    new Option("--node-names <from>", "what names a node in a format that has both").choices(["id", "label"]),
    new Option("--repeats <rule>", "what a repeated pair weighs; last by default").choices(["last", "sum"]),
    new Option("--skip-bad-rows", "count bad rows and go on, instead of refusing the file"),
  ];
  for (const option of options)
    command.addOption(option.helpGroup("Reading the file (found from its content by default):"));
  return command;
}

/** The read options that the flags set, without the command's other flags. */
export function readOptionsOf(flags: InputFlags): ReadOptions {
  const given: ReadOptions = {
    ...flags,
    format: flags.inputFormat,
    policy: undefined,
    times: undefined,
    digest: undefined,
  };
  return Object.fromEntries(
    OPTION_NAMES.filter((name) => given[name] !== undefined).map((name) => [name, given[name]]),
  );
}

/** Reads the file, and says on standard error what was dropped, changed or assumed. Flags win over `extra`. */
export async function loadGraph(
  path: string,
  flags: InputFlags,
  extra: ReadOptions = {},
): Promise<GraphFile> {
  const file = await readGraphFile(path, { ...extra, ...readOptionsOf(flags) });
  for (const note of file.report.notes) console.error(`note: ${terminalText(note)}`);
  return file;
}
