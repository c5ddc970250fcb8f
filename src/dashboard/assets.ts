import { readFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import type { FastifyReply } from "fastify";
import { HttpError } from "../http/errors.js";

const FOLDER = join(dirname(createRequire(import.meta.url).resolve("granch/package.json")), "dist/dashboard");

export const ASSET_TYPES = {
  "index.html": "text/html",
  "main.js": "text/javascript",
  "main.css": "text/css",
  "icon.svg": "image/svg+xml",
  "licenses.txt": "text/plain",
} as const;

/** Even if an id did get into the page as markup, it could neither run nor call out. */
const POLICY = "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

export async function sendAsset(reply: FastifyReply, name: keyof typeof ASSET_TYPES): Promise<FastifyReply> {
  const content = await readFile(join(FOLDER, name)).catch((error) => {
    if (error.code !== "ENOENT") throw error;
    throw new HttpError("not-found", "The dashboard is not built. Run npm run build.");
  });
  return reply
    .type(`${ASSET_TYPES[name]}; charset=utf-8`)
    .header("content-security-policy", POLICY)
    .header("x-content-type-options", "nosniff")
    .header("cache-control", "no-cache")
    .send(content);
}
