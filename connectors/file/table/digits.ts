/** Numbers and dates in their commonest forms, read from bytes so that no string is made. */

/** Numbers with up to 7 digits index a table of at most 40 MB, of which only the pages in use are touched. */
const MOST_DIGITS = 7;

/** Whether a run of digits is short and has no leading zero. */
export const isShortAndPlain = (bytes: Buffer, start: number, end: number): boolean =>
  end > start && end - start <= MOST_DIGITS && (bytes[start] !== 0x30 || end - start === 1);

/** The value of a short run of digits without a leading zero, or -1. So `007` and `7` stay two ids. */
export function smallInteger(bytes: Buffer, start: number, end: number): number {
  if (!isShortAndPlain(bytes, start, end)) return -1;
  let value = 0;
  for (let at = start; at < end; at++) {
    const digit = bytes[at] - 0x30;
    if (digit < 0 || digit > 9) return -1;
    value = 10 * value + digit;
  }
  return value;
}

const POWERS_OF_TEN = Array.from({ length: 16 }, (_, power) => Number(`1e${power}`));

/**
 * The value of up to 15 digits with at most one `mark` among them, or else 0. The digits and the power of
 * ten are both exact, so their quotient is rounded correctly.
 */
export function plainNumber(bytes: Buffer, start: number, end: number, mark: number): number {
  if (end - start > 15) return 0;
  let digits = 0;
  let decimals = 0;
  for (let at = start; at < end; at++) {
    const digit = bytes[at] - 0x30;
    if (digit >= 0 && digit <= 9) digits = 10 * digits + digit;
    else if (bytes[at] === mark && decimals === 0 && at + 1 < end) decimals = end - at - 1;
    else return 0;
  }
  return digits / POWERS_OF_TEN[decimals];
}

/** The value of `length` digits, or NaN. */
function digitsAt(bytes: Buffer, start: number, length: number): number {
  let value = 0;
  for (let at = start; at < start + length; at++) {
    value = bytes[at] >= 0x30 && bytes[at] <= 0x39 ? 10 * value + bytes[at] - 0x30 : Number.NaN;
  }
  return value;
}

const [PLUS, MINUS, POINT, COLON, SPACE, T, Z] = Buffer.from("+-.: TZ");
const DAYS_BEFORE_MONTH = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];

/** The days since 1970 of a date from 1970 to 2099, in which every fourth year is a leap year, or NaN. */
function daysAt(bytes: Buffer, at: number): number {
  const year = digitsAt(bytes, at, 4) - 1970;
  const month = digitsAt(bytes, at + 5, 2);
  const day = digitsAt(bytes, at + 8, 2);
  const fits =
    year >= 0 && year < 130 && day >= 1 && day <= DAYS_BEFORE_MONTH[month] - DAYS_BEFORE_MONTH[month - 1];
  if (!fits || bytes[at + 4] !== MINUS || bytes[at + 7] !== MINUS) return Number.NaN;
  return 365 * year + ((year + (month > 2 ? 2 : 1)) >> 2) + DAYS_BEFORE_MONTH[month - 1] + day - 1;
}

/** The Unix seconds of `2024-01-31` or `2024-01-31T10:00:00.5+01:00`. Other forms, and 29 February, give NaN. */
export function isoSeconds(bytes: Buffer, start: number, end: number): number {
  if (end - start !== 10 && end - start < 19) return Number.NaN;
  let seconds = 86_400 * daysAt(bytes, start);
  if (end - start === 10) return seconds;
  const isClock =
    (bytes[start + 10] === T || bytes[start + 10] === SPACE) &&
    bytes[start + 13] === COLON &&
    bytes[start + 16] === COLON;
  if (!isClock) return Number.NaN;
  seconds += 3600 * digitsAt(bytes, start + 11, 2) + 60 * digitsAt(bytes, start + 14, 2);
  let at = start + 19;
  if (at < end && bytes[at] === POINT) for (at++; at < end && digitsAt(bytes, at, 1) >= 0; ) at++;
  seconds += at - start > 32 ? Number.NaN : plainNumber(bytes, start + 17, at, POINT);
  const rest = end - at;
  if (rest === 0 || (rest === 1 && bytes[at] === Z)) return seconds;
  const hasZone =
    (bytes[at] === PLUS || bytes[at] === MINUS) &&
    (rest === 3 || rest === 5 || (rest === 6 && bytes[at + 3] === COLON));
  const minutes = hasZone
    ? 60 * digitsAt(bytes, at + 1, 2) + (rest === 3 ? 0 : digitsAt(bytes, end - 2, 2))
    : Number.NaN;
  return seconds + (bytes[at] === PLUS ? -60 : 60) * minutes;
}
