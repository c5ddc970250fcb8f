import { once } from "node:events";
import { connect, createServer } from "node:net";

/** A TCP proxy on loopback that can stop one process's traffic at a chosen message. */
export async function startProxy(firstPort) {
  let targetPort = firstPort;
  const links = new Set<{ client; upstream; held?: Buffer[]; dead?: boolean }>();
  let trap: { text: string; after: boolean } | undefined;
  let caught = false;
  let refusing = false;
  let delayMs = 0;

  const server = createServer({ noDelay: true }, (client) => {
    if (refusing) return void client.destroy();
    const upstream = connect({ port: targetPort, host: "127.0.0.1", noDelay: true });
    const link = { client, upstream };
    links.add(link);
    client.on("data", (data) => {
      if (link.dead) return;
      if (link.held) return void link.held.push(data);
      if (!trap || !data.includes(trap.text)) return void upstream.write(data);
      if (trap.after) upstream.write(data);
      link.held = trap.after ? [] : [data];
      trap = undefined;
      caught = true;
    });
    upstream.on("data", (data) => {
      const answer = () => link.dead || client.write(data);
      if (delayMs > 0) setTimeout(answer, delayMs);
      else answer();
    });
    upstream.on("error", () => {});
    upstream.on("close", () => {
      client.destroy();
      links.delete(link);
    });
    client.on("error", () => {});
    // What is held is still on its way, even if its sender has given up.
    client.on("close", () => link.held || upstream.end());
  }).listen(0, "127.0.0.1");
  await once(server, "listening");

  function cut() {
    for (const { client, upstream } of links) for (const socket of [client, upstream]) socket.destroy();
    links.clear();
    trap = undefined;
  }

  return {
    url: `redis://127.0.0.1:${server.address().port}`,
    port: server.address().port,
    /** From now on, everything that the server sends takes this long. */
    delay(ms) {
      delayMs = ms;
    },
    /** Holds a connection's traffic from the first message that contains `text`, or with `after` from the next. */
    holdAt(text, { after = false } = {}) {
      trap = { text, after };
      caught = false;
    },
    get caught() {
      return caught;
    },
    /** Delivers what was held, and takes connections again. */
    release() {
      trap = undefined;
      refusing = false;
      for (const link of links) {
        for (const data of link.held ?? []) link.upstream.write(data);
        if (link.held && link.client.destroyed) link.upstream.end();
        link.held = undefined;
      }
    },
    /** Resets every connection, and loses what was held. */
    cut,
    /** Cuts, and refuses new connections until `release`. */
    refuse() {
      refusing = true;
      cut();
    },
    /** Cuts, and leads new connections to another server, as an address does after a failover. */
    redirect(port) {
      targetPort = port;
      refusing = false;
      cut();
    },
    /** The open connections stay open, but never carry a byte again. */
    silence() {
      for (const link of links) Object.assign(link, { dead: true, held: undefined });
    },
    async close() {
      cut();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}
