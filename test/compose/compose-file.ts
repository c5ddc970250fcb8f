import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { parse } from "yaml";

export const inProject = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

export const compose = parse(readFileSync(inProject("docker-compose.yml"), "utf8"), { merge: true });

/** The value that follows `flag` in a service's command. */
export const flagOf = ({ command }, flag) => command[command.indexOf(flag) + 1];

/** The project's file that a granch service reads as its configuration. */
export function mountedConfig(granch = compose.services.granch) {
  const mounts = granch.volumes.map((volume) => volume.split(":"));
  return inProject(mounts.find(([, inside]) => inside === flagOf(granch, "--config"))[0]);
}
