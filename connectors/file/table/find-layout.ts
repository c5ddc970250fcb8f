import { endsInList, isAdjacencyList, namesPersonAndFriends, titleAboveLists } from "../columns/adjacency.js";
import { isFollowerName } from "../columns/column-names.js";
import { findMatrix, type Matrix } from "../columns/matrix.js";
import { missingAmong } from "../columns/missing-ids.js";
import type { Head } from "../formats/head.js";
import { type Journal, NO_EDGES, quote } from "../journal.js";
import { delimiterCharacter, delimiterName } from "../options.js";
import { decimalMarkOf } from "../values.js";
import { findDelimiter } from "./delimiter.js";
import { isApocHeader, layoutOfColumns } from "./edge-layout.js";
import { type Layout, PLAIN } from "./layout.js";
import { type Sample, takeSample } from "./sample.js";
import { noteTitle } from "./title.js";

function matrixLayout(matrix: Matrix, { rows }: Sample, delimiter: string, journal: Journal): Layout {
  const { columns, labeled, twoSided, header, firstLine } = matrix;
  const data = rows.filter(({ line }) => line >= firstLine);
  const names = new Set(columns);
  const collide =
    twoSided &&
    (!labeled || data.some(({ cells }) => names.has(cells[0]) || /^\d+$/.test(cells[0] + columns[0])));
  const ids = collide
    ? ' Their ids start with "left:" and "right:".'
    : header
      ? ""
      : " Its nodes are numbered from 1.";
  const kind = twoSided
    ? "a matrix whose rows and columns are different kinds of node"
    : "an adjacency matrix";
  journal.note(`The table was read as ${kind}.${ids}`);
  journal.report.header = header !== undefined;
  journal.report.columns = {
    source: "rows",
    target: "columns",
    weight: journal.options.weight === "none" ? undefined : "cells",
    ignored:
      header?.cells.slice(-columns.length).filter((name, at) => name !== "" && columns[at] === "") ?? [],
  };
  return {
    ...PLAIN,
    delimiter,
    matrix,
    topEnd: firstLine - 1,
    width: columns.length + (labeled ? 1 : 0),
    prefixes: collide ? ["left:", "right:"] : ["", ""],
    decimal:
      journal.options.decimal ??
      decimalMarkOf(
        data.slice(0, 50).flatMap(({ cells }) => cells.slice(1)),
        delimiter,
      ),
    markedRows: labeled && columns.some((name) => /^[#%]/.test(name)),
  };
}

function adjacencyLayout({ rows, markedRows }: Sample, delimiter: string, journal: Journal): Layout {
  const { options, report } = journal;
  const header = (options.header ?? namesPersonAndFriends(rows[0])) ? rows[0] : undefined;
  const data = rows.slice(header ? 1 : 0);
  const given = options.listSeparator === "none" ? undefined : options.listSeparator;
  const separator = given ? delimiterCharacter(given) : endsInList(data, delimiter) ? "," : undefined;
  if (options.format !== "adjacency-list") {
    journal.note(
      "Each row was read as a person and their friends. If the rows are edges, pass --input-format edges.",
    );
  }
  report.header = header !== undefined;
  report.columns = { source: header?.cells[0] ?? "column 1", target: "the other columns", ignored: [] };
  return {
    ...PLAIN,
    delimiter,
    markedRows,
    friends: { separator },
    reversed: options.directed === true && isFollowerName(header?.cells[1] ?? ""),
    topEnd: header?.line ?? rows[0].line - 1,
    headings: header && [header.cells[0], header.cells[1]],
    missing: missingAmong(
      data.flatMap(({ cells }) => cells.slice(0, 5).filter(Boolean)),
      header !== undefined,
      journal,
    ),
  };
}

/** Finds the layout from the table's first rows, and records it in the report. */
export function findLayout({ text, complete, extension }: Head, journal: Journal): Layout {
  const { options, report } = journal;
  const delimiter = findDelimiter(text, journal);
  const sample = takeSample(Buffer.from(text), complete, delimiter, options.comments);
  if (sample.rows.length === 0) {
    const tooLong =
      "the file starts with a great many comments or empty lines. Pass --skip-lines with their number.";
    throw journal.refusal(complete ? NO_EDGES : tooLong);
  }
  const isConverted = report.format === "xlsx" || report.format === "parquet";
  if (!isConverted) report.delimiter = delimiterName(delimiter);
  if (isApocHeader(sample.rows[0].cells)) return layoutOfColumns(sample, delimiter, journal);
  const namesColumns = [options.sourceColumn, options.targetColumn, options.weight, options.timeColumn].some(
    (column) => column !== undefined && column !== "none",
  );
  const declaresEdges =
    report.format === "matrix-market" ||
    options.format === "edges" ||
    /^%\s*(sym|asym|bip)\s/.test(sample.comments[0]?.text ?? "");
  const mayGuess = !namesColumns && !declaresEdges;

  const isMatrix = options.format === "adjacency-matrix";
  const matrix =
    isMatrix || (mayGuess && options.format !== "adjacency-list")
      ? findMatrix(sample, isMatrix, journal)
      : undefined;
  if (matrix) {
    if (!isConverted) report.format = "adjacency-matrix";
    return matrixLayout(matrix, sample, delimiter, journal);
  }
  if (isMatrix) {
    const [{ text: first, line }] = sample.rows;
    throw journal.refusal(
      `${quote(first)} is not the start of a matrix of numbers. Pass --skip-lines for a title, or leave out --input-format.`,
      line,
    );
  }
  const untitled = sample.rows.slice(titleAboveLists(sample.rows));
  // In `ana -> bo, cy` the arrow is not a friend.
  const hasArrows = untitled.every(({ cells }) => /^(<?[-=]+>?|:)$/.test(cells[1] ?? "->"));
  const lists = {
    ...sample,
    rows: untitled.map((row) => (hasArrows ? { ...row, cells: row.cells.toSpliced(1, 1) } : row)),
  };
  const isList =
    mayGuess &&
    (endsInList(lists.rows.slice(namesPersonAndFriends(lists.rows[0]) ? 1 : 0), delimiter) ||
      isAdjacencyList(lists, extension));
  if (isList || options.format === "adjacency-list") {
    if (!isConverted) report.format = "adjacency-list";
    if (untitled.length < sample.rows.length) noteTitle(sample.rows[0], untitled[0], journal);
    return { ...adjacencyLayout(lists, delimiter, journal), target: hasArrows ? 2 : 1 };
  }
  return layoutOfColumns(sample, delimiter, journal);
}
