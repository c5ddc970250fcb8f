/** Bundles the dashboard's page and the HTML report with their libraries, which are then no dependencies of the package. */
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";

function noticeOf(folder) {
  const { name, version, license, author } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  const file = readdirSync(folder).find((file) => /^licen[cs]e/i.test(file));
  if (!file && !license) throw new Error(`${name} states no license to ship with its bundle.`);
  const text = file
    ? readFileSync(join(folder, file), "utf8").trim()
    : `${license} license, by ${author?.name ?? author}`;
  return `${name} ${version}\n\n${text}\n`;
}

/** Also writes `licenses.txt` into `outdir`, with the license of every library that went in. */
async function bundle(options) {
  const { metafile } = await build({
    entryNames: "[name]",
    banner: { js: "/*! Includes libraries under the licenses in licenses.txt */" },
    bundle: true,
    minify: true,
    format: "esm",
    target: "es2022",
    metafile: true,
    logLevel: "warning",
    ...options,
  });
  const bundled = Object.values(metafile.outputs).flatMap(({ inputs }) => Object.keys(inputs));
  const libraries = new Set(
    bundled.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []),
  );
  const notices = [...libraries].sort().map(noticeOf);
  writeFileSync(join(options.outdir, "licenses.txt"), notices.join(`\n${"-".repeat(80)}\n\n`));
}

await bundle({
  entryPoints: ["main.tsx", "styles/main.css", "index.html", "icon.svg"].map(
    (name) => `src/dashboard/client/${name}`,
  ),
  loader: { ".html": "copy", ".svg": "copy" },
  outdir: "dist/dashboard",
});

// This replaces the file that tsc wrote. linkedom tries to load `canvas`, and works without it.
await bundle({
  entryPoints: ["src/evaluation/html-report.ts"],
  platform: "node",
  external: ["canvas"],
  outdir: "dist/src/evaluation",
});
