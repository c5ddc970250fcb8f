import { type Command, InvalidArgumentError } from "commander";
import { InputError } from "../common/errors.js";
import { momentOf, SMALLEST_MILLISECONDS } from "../common/time.js";
import { FACT_KINDS, type FactKind } from "../network/events.js";
import { serveWith } from "../startup/serve.js";
import { addConfigOptions, type ConfigFlags, loadConfig } from "./config.js";
import { addInputOptions, type InputFlags, readOptionsOf } from "./file-flags.js";
import { stopOnSignal } from "./signals.js";

type ServeFlags = ConfigFlags & InputFlags & { readonly replace?: boolean; readonly force?: boolean };

interface ExportFlags {
  readonly asOf?: number;
  readonly covers?: FactKind[];
  readonly confirmRemoval?: boolean;
}

function pastTime(text: string): number {
  const at = momentOf(text)?.at ?? Number.NaN;
  if (at >= SMALLEST_MILLISECONDS && at <= Date.now()) return Math.floor(at);
  throw new InvalidArgumentError("It must be a time that has passed, such as 2026-03-01T12:00:00Z.");
}

function factKinds(text: string): FactKind[] {
  const kinds = text.split(",") as FactKind[];
  if (kinds.every((kind) => FACT_KINDS.includes(kind))) return kinds;
  throw new InvalidArgumentError(`It must list some of ${FACT_KINDS.join(",")}.`);
}

function asOfIn({ asOf: time, covers, confirmRemoval, replace }: ServeFlags & ExportFlags) {
  if (time === undefined && (covers || confirmRemoval))
    throw new InputError("--covers and --confirm-removal apply to an export. Pass its time with --as-of.");
  if (time !== undefined && !replace)
    throw new InputError("--as-of makes the stored graph equal to an export. Pass --replace with it.");
  return time === undefined
    ? undefined
    : { time, covers: covers ?? [], isRemovalConfirmed: confirmRemoval === true };
}

export function register(program: Command): void {
  const command = program.command("serve").description("serve live lists and the dashboard over HTTP");
  const keys = [
    "edges",
    "redis",
    "prefix",
    "dataDir",
    "host",
    "port",
    "k",
    "horizon",
    "epsilon",
    "measure",
    "ranker",
    "variety",
    "threads",
    "logLevel",
  ] as const;
  addConfigOptions(command, keys)
    .option("--replace", "make the stored graph equal to --edges, instead of merging the two")
    .option(
      "--as-of <time>",
      "with --replace: also replace what sources wrote, and have them read on from this time",
      pastTime,
    )
    .option(
      "--covers <kinds>",
      "with --as-of: also remove these kinds, such as blocks, though the file holds none",
      factKinds,
    )
    .option("--confirm-removal", "with --as-of: allow the removal of more than a fifth of one kind")
    .option("--force", "load --edges even if the store has loaded that content before");
  addInputOptions(command).action(async (flags: ServeFlags & ExportFlags) => {
    const { replace, force } = flags;
    const server = await serveWith(loadConfig(flags), {
      read: readOptionsOf(flags),
      replace,
      force,
      asOf: asOfIn(flags),
    });
    stopOnSignal(server.log, server.close);
    console.log(`granch is serving on ${server.url}`);
  });
}
