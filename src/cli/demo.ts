import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Command } from "commander";
import { demoConnector } from "../../connectors/demo.js";
import { smallWorld } from "../evaluation/small-world.js";
import { Graph } from "../graph/graph.js";
import { checkExposure } from "../http/access.js";
import { Network } from "../network/network.js";
import { DEFAULT_SETTINGS } from "../proximity/settings.js";
import { parseRanker } from "../ranking/ranker.js";
import type { SuggestionList } from "../service/service.js";
import { launch } from "../startup/launch.js";
import { createLog } from "../startup/log.js";
import { addConfigOptions, type ConfigFlags, loadConfig } from "./config.js";
import { stopOnSignal } from "./signals.js";

const LABEL = "Generated demo data: nobody in this graph exists";
const READ_EVERY_MS = 200;
const TUNE_EVERY_SECONDS = 600;
/** How often a generated reader befriends their first suggestion. */
const ACCEPTING_SHARE = 0.1;

const guide = (url: string, { nodeCount, edgeCount }: Graph): string => `
granch is serving on ${url}
${LABEL}. ${nodeCount} users, ${edgeCount} friendships, and a trickle of updates and reads.

Open the dashboard at ${url}/ or try:

  curl ${url}/v1/nodes/user-42/suggestions
  curl ${url}/v1/nodes/user-42/neighbors
  curl ${url}/v1/edges -H 'content-type: application/json' -d '{"events":[{"op":"upsert","source":"user-42","target":"user-7"}]}'
  curl '${url}/v1/nodes/user-42/suggestions?fresh=true'
  curl ${url}/v1/status

For your own graph: npx granch serve --edges FILE --ranker general. Ctrl-C stops the demo and deletes its data.`;

/** Generated readers, so that the dashboard has reads, impressions and acceptances to show. */
function browse(url: string, ids: readonly string[], token?: string): void {
  const headers = { "content-type": "application/json", ...(token && { authorization: `Bearer ${token}` }) };
  const call = (path: string, body?: object): Promise<unknown> =>
    fetch(`${url}/v1/${path}`, { headers, ...(body && { method: "POST", body: JSON.stringify(body) }) }).then(
      (answer) => answer.json(),
    );
  async function visit(): Promise<void> {
    const node = ids[Math.floor(Math.random() * ids.length)];
    const { suggestions, ranker } = (await call(`nodes/${node}/suggestions`)) as SuggestionList;
    const shown = suggestions.map(({ id }) => id);
    await call("impressions", { impressions: [{ node, shown, ranker }] });
    if (Math.random() < ACCEPTING_SHARE)
      await call("edges", { events: [{ op: "upsert", source: node, target: shown[0] }] });
  }
  setInterval(() => visit().catch(() => {}), READ_EVERY_MS).unref();
}

export function register(program: Command): void {
  const command = program.command("demo").description("serve a generated graph with a trickle of updates");
  addConfigOptions(command, ["host", "port", "threads"]).action(async (flags: ConfigFlags) => {
    const dataDir = mkdtempSync(join(tmpdir(), "granch-demo-"));
    process.on("exit", () => rmSync(dataDir, { recursive: true, force: true }));
    const config = {
      ...loadConfig({ ...flags, dataDir, logLevel: "warn" }),
      maxStaleMs: 1000,
      impressionGapMinutes: 30,
      autoTune: { everySeconds: TUNE_EVERY_SECONDS },
    };
    checkExposure(config);
    const log = createLog(config);
    const shape = smallWorld({ nodes: 10_000, edges: 50_000, dimension: 3, seed: 1 });
    const graph = new Graph(
      shape.ids.map((id) => `user-${id}`),
      shape.pack(),
    );
    const { k, epsilon, measure } = DEFAULT_SETTINGS;
    const ranker = parseRanker("general", "the demo");
    const seed = { digest: "demo", read: async () => new Network(graph) };
    const server = await launch(
      {
        config,
        log,
        seed,
        settings: { k, horizon: ranker.horizon, epsilon, measure, ranker },
        connectors: [demoConnector(graph)],
      },
      LABEL,
    );
    stopOnSignal(log, server.close);
    browse(server.url, graph.ids, config.adminToken ?? config.readToken);
    console.log(guide(server.url, graph));
  });
}
