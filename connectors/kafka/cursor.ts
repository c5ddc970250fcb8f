import { InputError } from "../../src/common/errors.js";

const VERSION = 1;

/** How far one partition is stored. */
export interface Cursor {
  /** Empty if the broker gives topics no ids. */
  readonly topicId: string;
  /** The first offset that is not stored yet. */
  readonly offset: number;
}

export const cursorKey = (topic: string, partition: number): string => `${topic}:${partition}`;

export const isPartitionCursor = (key: string): boolean => /^[^/]+:\d+$/.test(key);

export const formatCursor = ({ topicId, offset }: Cursor): string => `${VERSION}:${topicId}:${offset}`;

export function parseCursor(key: string, text: string): Cursor {
  const [version, topicId, offset] = text.split(":");
  if (Number(version) !== VERSION) {
    throw new InputError(
      `The stored offset of ${key} has format version ${version}, and this granch reads version ${VERSION}. Upgrade granch.`,
    );
  }
  return { topicId, offset: Number(offset) };
}
