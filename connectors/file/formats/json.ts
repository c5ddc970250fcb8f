/** One JSON document: nodes and links, an array of edges or events, or each person's friends by id. */
import { isLosslessNumber, stringify } from "lossless-json";
import type { Network } from "../../../src/network/network.js";
import { collect } from "../bytes/chunks.js";
import { findEnds } from "../columns/column-names.js";
import { type Journal, quote } from "../journal.js";
import { inMiB, MAX_JSON_BYTES } from "../limits.js";
import { DeclaredGraph } from "./declared-graph.js";
import { ASSIGNMENT, type Reader } from "./head.js";
import { endsOf, type Fields, idOf, isFields, parseExactly, textOf } from "./json-values.js";
import { EventReader } from "./ndjson.js";

const EDGE_KEYS = ["links", "edges", "relationships", "friendships"];
const shown = (value: unknown): string => quote(stringify(value) ?? "");

function parseDocument(text: string, journal: Journal): unknown {
  try {
    // Python writes NaN, which JSON does not have.
    return parseExactly(
      text.includes("NaN")
        ? text.replace(/("[^"\\]*(?:\\.[^"\\]*)*")|NaN/g, (_, kept) => kept ?? "null")
        : text,
    );
  } catch (error) {
    const [, cause, position] = /^(.*?)(?: at position (\d+))?$/s.exec((error as Error).message) ?? [];
    const line = position === undefined ? undefined : text.slice(0, Number(position)).split("\n").length;
    throw journal.refusal(
      `the JSON is not well formed: ${quote(cause)}. Fix it, or export the graph again.`,
      line,
    );
  }
}

/** Cytoscape.js, Graphology and the JSON Graph Format each nest an element's values under another key. */
function flattened(element: Fields): Fields {
  const { data, attributes, metadata, properties, ...own } = element;
  return Object.fromEntries(
    [data, attributes, metadata, properties, own].flatMap((part) =>
      isFields(part) ? Object.entries(part) : [],
    ),
  );
}

function attributesOf(fields: Fields, ends: readonly string[]): Map<string, string> {
  return new Map(
    Object.entries(fields).flatMap(([name, value]) => (ends.includes(name) ? [] : [[name, textOf(value)]])),
  );
}

const keyOf = (node: unknown): string | undefined =>
  isFields(node) ? idOf(node.id ?? node.key ?? node.name ?? node.label) : idOf(node);

function readNodesAndLinks(document: Fields, links: readonly unknown[], journal: Journal): Network {
  const given = isFields(document.nodes)
    ? Object.entries(document.nodes).map(([id, node]) => ({ ...(isFields(node) && node), id }))
    : document.nodes;
  const nodes = (Array.isArray(given) ? given : []).map((node) => (isFields(node) ? flattened(node) : node));
  const edges = links.map((link) => (isFields(link) ? flattened(link) : link));
  const { ends } = endsOf(edges.find(isFields) ?? {}, journal);
  const pairOf = (edge: unknown): unknown[] =>
    (Array.isArray(edge) ? edge : isFields(edge) ? [edge[ends[0]], edge[ends[1]]] : []).slice(0, 2);
  // D3 and older networkx give a link's ends as positions in the array of nodes.
  const keys = new Set(nodes.map(keyOf));
  const byPosition =
    edges.every((edge) => pairOf(edge).every((end) => isLosslessNumber(end) && Number(end) in nodes)) &&
    (keys.has(undefined) || edges.some((edge) => pairOf(edge).some((end) => !keys.has(String(end)))));
  const graph = new DeclaredGraph(journal, byPosition ? "label" : "id");
  for (const [at, node] of nodes.entries()) {
    if (byPosition) graph.node(String(at), keyOf(node), at + 1);
    else graph.node(keyOf(node), isFields(node) ? idOf(node.label ?? node.name) : undefined, at + 1);
  }
  const type = isFields(document.options) ? document.options.type : undefined;
  const mutual = document.directed === false || type === "undirected";
  journal.report.directed = document.directed === true || type === "directed";
  for (const [at, edge] of edges.entries()) {
    if (Array.isArray(edge) && edge.length > 3) {
      journal.badRow(at + 1, `${shown(edge)} is not a source, a target and a weight`);
      continue;
    }
    const [source, target] = pairOf(edge).map(keyOf);
    const extra = Array.isArray(edge) ? edge[2] : edge;
    const values: Fields = isFields(extra) ? extra : extra === undefined ? {} : { weight: extra };
    graph.edge(
      source,
      target,
      attributesOf(values, ends),
      at + 1,
      mutual || values.undirected === true || values.directed === false,
    );
  }
  return graph.close();
}

/** `{"ana": ["bo"]}`, `{"ana": {"bo": 2}}` or `{"ana": {"bo": {"weight": 2}}}`, as nodes and links. */
function linksOfLists(document: Fields): unknown[] | undefined {
  const people = Object.entries(document);
  if (
    people.every(([, friends]) => Array.isArray(friends) && friends.every((id) => idOf(id) !== undefined))
  ) {
    return people.flatMap(([id, friends]) => (friends as unknown[]).map((friend) => [id, friend]));
  }
  if (!people.every(([, friends]) => isFields(friends))) return undefined;
  const links = people.flatMap(([id, friends]) =>
    Object.entries(friends as Fields).map((entry) => [id, ...entry]),
  );
  // Otherwise the inner keys are each person's attributes.
  return 2 * links.filter(([, friend]) => Object.hasOwn(document, friend as string)).length > links.length
    ? links
    : undefined;
}

/** The rows of a data frame that pandas wrote by columns, or split into `columns` and `data`. */
function recordsOfFrame(document: Fields, journal: Journal): Fields[] | undefined {
  const { columns, data } = document;
  if (Array.isArray(columns) && Array.isArray(data) && data.every(Array.isArray)) {
    return data.map((row) => Object.fromEntries(columns.map((name, at) => [String(name), row[at]])));
  }
  const { ends, found } = endsOf(document, journal);
  const series = Object.entries(document) as [string, Fields][];
  const isSeries = ([, values]: [string, unknown]): boolean => isFields(values) || Array.isArray(values);
  if (!found || !findEnds(ends)?.sure || !series.every(isSeries)) return undefined;
  return Object.keys(document[ends[0]] as Fields).map((row) =>
    Object.fromEntries(series.map(([name, values]) => [name, values[row]])),
  );
}

function readEvents(events: readonly unknown[], journal: Journal): Network {
  const reader = new EventReader(journal);
  for (const [at, event] of events.entries()) reader.take(event, at + 1, () => shown(event));
  return reader.close();
}

function readDocument(document: unknown, journal: Journal): Network {
  if (Array.isArray(document)) {
    if (!document.every((element) => isFields(element) && isFields(element.data))) {
      return isFields(document[0]) ? readEvents(document, journal) : readNodesAndLinks({}, document, journal);
    }
    const [edges, nodes] = [true, false].map((isEdge) =>
      document.filter(({ data }) => "source" in data === isEdge),
    );
    return readNodesAndLinks({ nodes }, edges, journal);
  }
  if (isFields(document)) {
    const { nodes, adjacency, events, elements, graph, graphs, data } = document;
    const links = EDGE_KEYS.map((key) => document[key]).find(
      (list) => Array.isArray(list) && !list.some(idOf),
    );
    if (Array.isArray(links)) return readNodesAndLinks(document, links, journal);
    if (Array.isArray(events) && !events.some(idOf)) return readEvents(events, journal);
    if (
      Array.isArray(nodes) &&
      Array.isArray(adjacency) &&
      adjacency.every((list) => Array.isArray(list) && list.every(isFields))
    ) {
      const listed = (adjacency as Fields[][]).flatMap((list, at) =>
        list.map(({ id, ...values }) => [nodes[at], id, values]),
      );
      return readNodesAndLinks({ ...document, directed: document.directed || undefined }, listed, journal);
    }
    const records = recordsOfFrame(document, journal);
    if (records) return readEvents(records, journal);
    const inner = elements ?? graph ?? (Array.isArray(graphs) && graphs.length === 1 ? graphs[0] : data);
    if (isFields(inner) || (Array.isArray(inner) && isFields(inner[0]))) {
      return readDocument(isFields(inner) ? { directed: document.directed, ...inner } : inner, journal);
    }
    if (endsOf(document, journal).found && Object.values(document).some(idOf))
      return readEvents([document], journal);
    const listed = linksOfLists(document);
    if (listed) {
      return readNodesAndLinks(
        { nodes: [...Object.keys(document), ...listed.map((link) => (link as unknown[])[1])] },
        listed,
        journal,
      );
    }
  }
  throw journal.refusal(
    'the JSON document has no "links" or "edges", and is not an array of edges. Write one of those.',
  );
}

export const read: Reader = async (text, journal) => {
  const bytes = await collect(text, MAX_JSON_BYTES, () =>
    journal.refusal(
      `the JSON document is over the limit of ${inMiB(MAX_JSON_BYTES)}. Write one edge on each line, as jq -c '.links[]' does.`,
    ),
  );
  const document = parseDocument(
    bytes
      .toString()
      .replace(/^\s*```\w*|(```|;)\s*$/g, "")
      .replace(ASSIGNMENT, ""),
    journal,
  );
  journal.unit = "item";
  return readDocument(document, journal);
};
