const MIB = 2 ** 20;

/** The longest line of a format that is read by lines, and the longest value in GML and DOT. */
export const MAX_LINE_BYTES = MIB;
/** The longest tag, text or comment in XML, where editors embed pictures. */
export const MAX_XML_PIECE = 16 * MIB;
/** The deepest nesting of XML elements, GML lists and DOT subgraphs. */
export const MAX_DEPTH = 100;

export const MAX_UNPACKED_BYTES = 8192 * MIB;
/** Even XML rarely packs beyond 50 to 1, so a higher ratio is refused early as a decompression bomb. */
export const MAX_PACKING_RATIO = 200;
/** Up to this size any ratio is harmless. */
export const RATIO_FROM = 32 * MIB;
/** Archives and compressions inside each other. */
export const MAX_LAYERS = 3;
/** What zstd itself accepts without being told to. */
export const MAX_ZSTD_WINDOW = 128 * MIB;

/** Zip and Parquet are read from their end, so they are held in memory unless they are a file on disk. */
export const MAX_HELD_BYTES = 1024 * MIB;
/** These three are parsed whole, which takes several times their size in memory. */
export const MAX_JSON_BYTES = 64 * MIB;
export const MAX_WORKBOOK_BYTES = 256 * MIB;
export const MAX_ROW_GROUP_BYTES = 1024 * MIB;
/** The cells of a workbook's used ranges, or of a Parquet row group, empty ones included. */
export const MAX_CELLS = 50_000_000;

export const inMiB = (bytes: number): string => `${(bytes / MIB).toLocaleString("en-US")} MiB`;
