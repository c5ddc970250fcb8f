/**
 * Hosts as network namespaces on one bridge, each with a delayed link and a clock of its own. The bridge is made
 * in the caller's namespace, which must therefore be a private one: see `runInOwnNamespace`.
 */
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { available, onPath, until } from "./support.js";

/** Milliseconds on each host's link, with their jitter. A packet passes two links, so it takes 1 to 5 ms. */
const DELAY = "1.5+1";
const OWN_NAMESPACE = "GRANCH_TEST_NAMESPACE";

/** Where a server runs unless it is given a host. `enter` turns a command into one that runs there, after `before`. */
export const LOOPBACK = { address: "127.0.0.1", enter: (command, before = []) => [...before, ...command] };

const run = (line, input = "") => execFileSync("sh", ["-ec", line], { input, encoding: "utf8" });

const fakeTime = () =>
  readdirSync("/usr/lib")
    .map((folder) => `/usr/lib/${folder}/faketime/libfaketimeMT.so.1`)
    .find(existsSync);

export const hasHosts = () =>
  available(
    "A network of hosts",
    () => {
      if (process.getuid() !== 0) throw new Error("namespaces need root");
      const missing = ["ip", "nft", "vde_switch", "wirefilter"].find((command) => !onPath(command));
      if (missing || !fakeTime()) throw new Error(`${missing ?? "libfaketime"} is missing`);
    },
    "Run as root, with Debian's iproute2, nftables, vde-switch, vde-wirefilter and libfaketime.",
  );

/** Runs this program again in a new namespace that has no way out, and exits with its code. There it returns. */
export async function runInOwnNamespace() {
  if (process.env[OWN_NAMESPACE]) return;
  const name = `granch-${process.pid}`;
  run(`ip netns add ${name}; ip -n ${name} link set lo up`);
  const again = [process.execPath, ...process.execArgv, ...process.argv.slice(1)];
  const env = { ...process.env, [OWN_NAMESPACE]: name };
  const child = spawn("ip", ["netns", "exec", name, ...again], { env, stdio: "inherit" });
  for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => child.kill(signal));
  const [code] = await once(child, "exit");
  for (const left of readdirSync("/run/netns")) if (`${left}-`.startsWith(`${name}-`)) removeNamespace(left);
  process.exit(code ?? 1);
}

function removeNamespace(name) {
  for (const pid of run(`ip netns pids ${name}`).split("\n").filter(Boolean)) spawnSync("kill", ["-9", pid]);
  run(`ip netns delete ${name}`);
}

/** libfaketime leaves two files behind for a process that is killed. */
function removeClockFiles(name) {
  for (const pid of run(`ip netns pids ${name}`).split("\n"))
    for (const file of ["faketime_shm", "sem.faketime_sem"])
      rmSync(`/dev/shm/${file}_${pid}`, { force: true });
}

let networks = 0;

/** A bridge that the caller reaches without being cut off. `defer` takes what removes it. */
export function startNetwork(defer) {
  if (!process.env[OWN_NAMESPACE]) throw new Error("Call runInOwnNamespace first.");
  const number = ++networks;
  const bridge = `net${number}`;
  const dir = mkdtempSync(join(tmpdir(), "granch-hosts-"));
  const hosts = [];
  run(`ip link add ${bridge} up type bridge; ip addr add 10.77.${number}.1/24 dev ${bridge}`);
  defer(() => rmSync(dir, { recursive: true, force: true }));

  /** The link leads through a hub and a wirefilter, which delays it also on a kernel without netem. */
  async function delay(link) {
    const socket = join(dir, link);
    const start = (...command) => {
      const child = spawn(command[0], command.slice(1), { stdio: ["pipe", "ignore", "ignore"] });
      defer(() => child.kill("SIGKILL"));
    };
    start("vde_switch", "--hub", "--tap", `${link}a`, "--sock", socket);
    await until("the hub", () => existsSync(join(socket, "ctl")));
    start("wirefilter", "-v", `${socket}:tap://${link}b`, "-d", DELAY);
  }

  return {
    /** `aheadSeconds` sets the clock of all that runs there. Redis cannot start with such a clock. */
    async addHost(aheadSeconds = 0) {
      const link = `n${number}h${hosts.length}`;
      const name = `${process.env[OWN_NAMESPACE]}-${link}`;
      const address = `10.77.${number}.${hosts.length + 2}`;
      const clock = [
        `LD_PRELOAD=${fakeTime()}`,
        `FAKETIME=${aheadSeconds > 0 ? "+" : ""}${aheadSeconds}`,
        "FAKETIME_DONT_FAKE_MONOTONIC=1",
      ];
      const host = {
        address,
        enter: (command, before = []) => [
          "ip",
          "netns",
          "exec",
          name,
          ...before,
          "env",
          ...(aheadSeconds ? clock : []),
          ...command,
        ],
        nft: (rules) => run(`ip netns exec ${name} nft -f -`, rules),
        removeClockFiles: () => removeClockFiles(name),
      };
      hosts.push(host);
      run(`ip netns add ${name}`);
      defer(() => removeNamespace(name));
      run(`
        ip link add ${link}x up type bridge
        ip link add ${link} master ${link}x up type veth peer name eth0 netns ${name}
        ip tuntap add ${link}a mode tap; ip link set ${link}a master ${link}x up
        ip tuntap add ${link}b mode tap; ip link set ${link}b master ${bridge} up
        ip -n ${name} addr add ${address}/24 dev eth0
        ip -n ${name} link set eth0 up; ip -n ${name} link set lo up`);
      host.nft("table ip cuts { chain input { type filter hook input priority 0; }; }");
      await delay(link);
      return host;
    },

    /** Drops, without a word to the sender, what any of `senders` sends to any of `receivers`. */
    cut(senders, receivers) {
      const addresses = senders.map(({ address }) => address);
      for (const host of receivers) host.nft(`add rule ip cuts input ip saddr { ${addresses} } drop`);
    },

    heal() {
      for (const host of hosts) host.nft("flush chain ip cuts input");
    },

    /** Call it before the hosts' processes are killed. */
    removeClockFiles() {
      for (const host of hosts) host.removeClockFiles();
    },
  };
}
