import { fileURLToPath } from "node:url";
import { readGraphStream } from "../../../connectors/file/read.js";
import { InputError } from "../../../src/common/errors.js";

/** The graphs that most tables of the tests hold, as `edgesOf` spells them. */
export const NUMBERS = "1~2 2~3";
export const NAMES = "ana~bo bo~cy";
export const WEIGHTED = "ana~bo=1.5 bo~cy=2";

async function* inChunks(bytes, size) {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

/** Reads text or bytes as a file named `f`, delivered in chunks of `chunkSize` bytes. */
export const read = (content, options = {}, chunkSize = 1 << 16) =>
  readGraphStream(inChunks(Buffer.from(content), chunkSize), "f", options);

/** Each edge as `a~b`, a follow as `a>b`, and with `=2` where the weight is not 1, sorted. */
export function edgesOf({ network: { graph } }) {
  const edges = [];
  graph.forEachLink((u, v, weight) => {
    const ends = [graph.ids[u], graph.ids[v]];
    edges.push(
      (graph.directed ? ends.join(">") : ends.sort().join("~")) + (weight === 1 ? "" : `=${weight}`),
    );
  });
  return edges.sort();
}

export function timesOf({ network: { graph } }) {
  const times = [];
  graph.forEachLink((u, v) => times.push(graph.time(u, v)));
  return times;
}

export const fixture = (name) => fileURLToPath(new URL(`fixtures/${name}`, import.meta.url));

export const edgesIn = async (content, options = {}) => edgesOf(await read(content, options)).join(" ");

export const nodesOf = ({ network }) => network.graph.ids.filter((_, u) => network.graph.isPerson(u)).sort();

/** The message of the InputError that reading must end in. */
export async function refusal(content, options = {}) {
  try {
    return `accepted as ${await edgesIn(content, options)}`;
  } catch (error) {
    if (error instanceof InputError) return error.message;
    throw error;
  }
}

/** `count` lines, each made by `line` from its index. */
export const lines = (count, line) => Array.from({ length: count }, (_, at) => `${line(at)}\n`).join("");
