/** Whether a Redis server is fit to hold the only copy of the log. */
import type { Finding } from "../../connectors/connector.js";
import type { RedisAddress } from "../store/redis/address.js";
import { type Facts, factsOf } from "../store/redis/conditions.js";
import { isTooOld, type Lacks, lacksOf } from "../store/redis/rights.js";
import { RedisServer } from "../store/redis/server.js";

const FULL_SHARE = 0.8;
const USE_AOF = "Set appendonly yes and appendfsync always, in redis.conf and with CONFIG SET.";

function versionOf(facts: Facts): Finding {
  const { redis_version: version = "unknown", role } = facts;
  if (isTooOld(facts))
    return { level: "error", message: `version ${version} is too old`, fix: "Use Redis 6.2 or later." };
  if (role === "slave")
    return { level: "error", message: "it is a replica", fix: "Point --redis at the primary." };
  return { level: "ok", message: `version ${version}` };
}

function evictionOf({ maxmemory_policy: policy, maxmemory }: Facts): Finding {
  if (policy === "noeviction") return { level: "ok", message: "it evicts nothing" };
  // Of granch's keys, only leases and locks expire.
  const dropsData = policy?.startsWith("allkeys") === true;
  return {
    level: dropsData && Number(maxmemory) > 0 ? "error" : "warning",
    message: `with maxmemory-policy ${policy}, reaching a maxmemory drops ${dropsData ? "acknowledged edges" : "leases and job locks"}`,
    fix: "Set maxmemory-policy noeviction, in redis.conf and with CONFIG SET.",
  };
}

function memoryOf({ used_memory, used_memory_human, maxmemory, maxmemory_human }: Facts): Finding {
  const share = Number(maxmemory) > 0 ? Number(used_memory) / Number(maxmemory) : 0;
  const message = `it uses ${used_memory_human}${share > 0 ? ` of ${maxmemory_human}` : ", with no limit"}`;
  if (share < FULL_SHARE) return { level: "ok", message };
  const fix =
    "Raise maxmemory: a full Redis takes no writes, and a new snapshot needs room beside the old ones.";
  return { level: share < 1 ? "warning" : "error", message, fix };
}

function persistenceOf(facts: Facts): Finding {
  const { aof_enabled, appendfsync, save, "no-appendfsync-on-rewrite": skipsSync } = facts;
  const warning = (message: string, fix = USE_AOF): Finding => ({ level: "warning", message, fix });
  if (facts.aof_last_write_status === "err" || facts.rdb_last_bgsave_status === "err")
    return {
      level: "error",
      message: "its last write to disk failed",
      fix: "Free its disk; its log says more.",
    };
  if (aof_enabled !== "1") {
    return warning(
      save === ""
        ? "it saves nothing, so a restart loses the whole graph"
        : "it has no append-only file, so a crash loses every write since the last RDB snapshot",
    );
  }
  if (appendfsync === undefined)
    return warning(
      "it has an append-only file, but hides how often it is synced",
      "Ask its provider for appendfsync.",
    );
  if (appendfsync !== "always") {
    const span = appendfsync === "everysec" ? "the last 2 seconds of" : "all unsynced";
    return warning(`with appendfsync ${appendfsync}, a crash can lose ${span} writes`);
  }
  if (skipsSync === "yes")
    return warning("it does not sync while it rewrites its files", "Set no-appendfsync-on-rewrite no.");
  return { level: "ok", message: "it syncs every write before answering" };
}

function rightsOf({ rights: missing, commands }: Lacks): Finding {
  if (commands.length > 0) {
    const fix = "Use a Redis that has them, or take them out of rename-command.";
    return { level: "error", message: `it lacks the commands ${commands.join(", ")}`, fix };
  }
  if (missing.length === 0) return { level: "ok", message: "its user has every right that granch needs" };
  return {
    level: "error",
    message: `its user lacks rights: ${missing.map(describeRight).join(", ")}`,
    fix: `Grant them with ACL SETUSER NAME ${missing.join(" ")}`,
  };
}

function describeRight(rule: string): string {
  if (rule.startsWith("+")) return `the command ${rule.slice(1).toUpperCase()}`;
  return `the ${rule.startsWith("&") ? "channels" : "keys"} ${rule.slice(1)}`;
}

export async function checkRedis(address: RedisAddress & { readonly prefix: string }): Promise<Finding[]> {
  const { server, redis } = await RedisServer.find(address, true);
  try {
    const mode = server.isCluster ? `, in cluster mode, where the keys begin with ${server.base}` : "";
    const findings: Finding[] = [{ level: "ok", message: `${server.place} answers${mode}` }];
    const lacks = await lacksOf(server);
    findings.push(rightsOf(lacks));
    if (lacks.rights.includes("+info") || lacks.commands.includes("INFO")) return findings;
    const facts = { ...factsOf(await redis.info()) };
    for (const name of ["appendfsync", "no-appendfsync-on-rewrite", "save"]) {
      // Managed services often forbid CONFIG.
      const [, value] = (await redis.config("GET", name).catch(() => [])) as string[];
      facts[name] = value;
    }
    return [...findings, ...[versionOf, evictionOf, memoryOf, persistenceOf].map((check) => check(facts))];
  } finally {
    redis.disconnect();
  }
}
