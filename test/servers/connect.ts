import { spawn } from "node:child_process";
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { freePort, mavenClassPath, stopProcess, until } from "./support.js";

export const debeziumClassPath = (database) =>
  mavenClassPath(`debezium-${database}`, [
    "org.apache.kafka:connect-runtime:4.4.0",
    "org.apache.kafka:connect-json:4.4.0",
    `io.debezium:debezium-connector-${database}:3.7.1.Final`,
    "org.slf4j:slf4j-simple:1.7.36",
  ]);

/** A standalone Kafka Connect with these connectors' settings. It resolves once `streams()` holds. */
export async function startConnect(kafka, classPath, connectors, streams) {
  const dir = mkdtempSync(join(tmpdir(), "granch-debezium-"));
  const write = (name, properties) => {
    const lines = Object.entries(properties).map(([key, value]) => `${key}=${value}\n`);
    writeFileSync(join(dir, name), lines.join(""));
    return join(dir, name);
  };
  const worker = write("worker.properties", {
    "bootstrap.servers": kafka.brokers.join(),
    "key.converter": "org.apache.kafka.connect.json.JsonConverter",
    "value.converter": "org.apache.kafka.connect.json.JsonConverter",
    "offset.storage.file.filename": join(dir, "offsets"),
    listeners: `http://127.0.0.1:${await freePort()}`,
    "plugin.discovery": "service_load",
  });
  const files = connectors.map((settings) => write(`${settings.name}.properties`, settings));
  const log = join(dir, "log");
  const output = openSync(log, "a");
  const java = ["-Xmx512m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-cp", classPath];
  const child = spawn("java", [...java, "org.apache.kafka.connect.cli.ConnectStandalone", worker, ...files], {
    stdio: ["ignore", output, output],
  });
  closeSync(output);
  const stop = async () => {
    await stopProcess(child);
    rmSync(dir, { recursive: true, force: true });
  };
  try {
    await until("Debezium to stream", () => child.exitCode !== null || streams(), 240_000);
    if (child.exitCode !== null) throw new Error("Kafka Connect ended");
  } catch (error) {
    const tail = readFileSync(log, "utf8").slice(-3000);
    await stop();
    throw new Error(`${error.message}:\n${tail}`);
  }
  return { stop };
}
