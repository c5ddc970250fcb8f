const MIB = 2 ** 20;

/** The longest line of a table, of NDJSON or of Pajek, and the longest GML value. */
export const MAX_LINE_BYTES = MIB;
/** The longest tag, text or comment in XML, where editors embed pictures. */
export const MAX_XML_PIECE = 16 * MIB;
/** The deepest nesting of XML elements and of GML lists. */
export const MAX_DEPTH = 100;
export const MAX_UNPACKED_BYTES = 8192 * MIB;
/** Even XML rarely packs beyond 50 to 1, so a higher ratio gives a gzip bomb away early. */
export const MAX_GZIP_RATIO = 200;
/** Up to this size any ratio is harmless. */
export const GZIP_RATIO_FROM = 32 * MIB;

export const inMiB = (bytes: number): string => `${(bytes / MIB).toLocaleString("en-US")} MiB`;
