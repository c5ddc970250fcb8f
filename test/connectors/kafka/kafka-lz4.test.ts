import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { unlz4 } from "../../../connectors/kafka/lz4.js";

/** Written by liblz4, all with block checksums. `every-option` has linked blocks, a size and a content checksum too. */
const frame = (name) => readFileSync(new URL(`fixtures/lz4/${name}.lz4`, import.meta.url));
const TWO_BLOCKS = "ana,bo;".repeat(10_000);

test.each([
  ["block-checksums", TWO_BLOCKS],
  ["every-option", TWO_BLOCKS],
  ["uncompressed", "ana"],
])("the LZ4 frame %s is read whole", (name, text) => {
  expect(unlz4(frame(name)).toString()).toBe(text);
});

test("LZ4 frames may follow each other, and a cut one is refused", () => {
  expect(unlz4(Buffer.concat([frame("every-option"), frame("uncompressed")])).toString()).toBe(
    `${TWO_BLOCKS}ana`,
  );
  expect(() => unlz4(frame("block-checksums").subarray(0, 100))).toThrow("not a whole LZ4 frame");
});
