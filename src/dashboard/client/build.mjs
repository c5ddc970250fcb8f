/** Bundles the page into dist/dashboard, with the license of every library that went into it. */
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";

const client = "src/dashboard/client";
const outdir = "dist/dashboard";

const { metafile } = await build({
  entryPoints: ["main.tsx", "styles/main.css", "index.html", "icon.svg"].map((name) => join(client, name)),
  entryNames: "[name]",
  loader: { ".html": "copy", ".svg": "copy" },
  banner: { js: "/*! Includes libraries under the licenses in licenses.txt */" },
  outdir,
  bundle: true,
  minify: true,
  format: "esm",
  target: "es2022",
  metafile: true,
  logLevel: "warning",
});

const bundled = Object.values(metafile.outputs).flatMap(({ inputs }) => Object.keys(inputs));
const libraries = new Set(
  bundled.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []),
);
const notices = [...libraries].sort().map((folder) => {
  const { name, version } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  const license = readdirSync(folder).find((file) => /^licen[cs]e/i.test(file));
  if (license === undefined) throw new Error(`${name} has no license file to ship with the dashboard.`);
  return `${name} ${version}\n\n${readFileSync(join(folder, license), "utf8").trim()}\n`;
});
writeFileSync(join(outdir, "licenses.txt"), notices.join(`\n${"-".repeat(80)}\n\n`));
