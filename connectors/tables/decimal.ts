/** More digits than any database's DECIMAL has after its point. */
const MOST_SCALE = 16_383;

/** The digits of a big-endian two's-complement integer divided by 10^scale, without trailing zeros: 7.00 is "7". */
export function decimalText(unscaled: Buffer | string, scale: number): string {
  const bytes = typeof unscaled === "string" ? Buffer.from(unscaled, "base64") : unscaled;
  if (bytes.length === 0 || !Number.isInteger(scale) || Math.abs(scale) > MOST_SCALE) return "";
  const whole = BigInt.asIntN(8 * bytes.length, BigInt(`0x${bytes.toString("hex")}`));
  if (scale <= 0) return String(whole * 10n ** BigInt(-scale));
  const digits = String(whole < 0n ? -whole : whole).padStart(scale + 1, "0");
  const fraction = digits.slice(-scale).replace(/0+$/, "");
  return `${whole < 0n ? "-" : ""}${digits.slice(0, -scale)}${fraction && `.${fraction}`}`;
}
