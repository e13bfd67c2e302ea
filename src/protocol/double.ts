import type { Slice } from '../memory/slice.js';

/** A number as C's `strtod` reads it: sign × digits × base^exponent, where base is 10, or 2 after `0x`. */
export interface FloatText {
  readonly negative: boolean;
  /** Undefined for infinity. */
  readonly digits: bigint | undefined;
  readonly base: 2 | 10;
  readonly exponent: number;
}

const DECIMAL = /^[+-]?(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i;
const HEXADECIMAL = /^[+-]?0x(?=\.?[\da-f])([\da-f]*)(?:\.([\da-f]*))?(?:p([+-]?\d+))?$/i;
const INFINITY = /^[+-]?inf(?:inity)?$/i;
const EXACT_DIGITS = 15;
const POWERS_OF_TEN = Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));
/** Redis refuses longer text for a long double; here it also bounds the work spent on any float. */
export const MAX_FLOAT_TEXT = 5 * 1024 - 1;

/** Splits text into its parts, or returns undefined when it is no number. NaN counts as none. */
export function scanFloat(text: string): FloatText | undefined {
  const negative = text.startsWith('-');
  if (INFINITY.test(text)) return { negative, digits: undefined, base: 10, exponent: 0 };
  const decimal = DECIMAL.exec(text);
  const match = decimal ?? HEXADECIMAL.exec(text);
  if (!match) return undefined;
  const [, whole, fraction = '', exponent = '0'] = match;
  return {
    negative,
    digits: BigInt(`${decimal ? '' : '0x'}${whole}${fraction}`),
    base: decimal ? 10 : 2,
    exponent: Number(exponent) - fraction.length * (decimal ? 1 : 4),
  };
}

/** Reads a score. Undefined for NaN, stray characters, and text that overflows or underflows to zero. */
export function parseDouble(slice: Slice): number | undefined {
  return parsePlainDecimal(slice) ?? parseAnyDouble(slice, true);
}

/** Reads a bound of a score range, where Redis lets overflow, leading space and empty text pass. */
export function parseLenientDouble(slice: Slice): number | undefined {
  return slice.length === 0 ? 0 : (parsePlainDecimal(slice) ?? parseAnyDouble(slice, false));
}

/** Up to 15 digits over a power of ten are both exact, so one division rounds correctly, with no string made. */
function parsePlainDecimal({ bytes, start, end }: Slice): number | undefined {
  const negative = start < end && bytes[start] === 0x2d;
  const first = negative ? start + 1 : start;
  if (first === end || end - first > EXACT_DIGITS) return undefined;
  let value = 0;
  let point = -1;
  for (let at = first; at < end; at++) {
    const digit = bytes[at] - 0x30;
    if (digit >= 0 && digit <= 9) value = value * 10 + digit;
    else if (bytes[at] === 0x2e && point < 0 && at > first) point = at;
    else return undefined;
  }
  if (point >= 0) value /= POWERS_OF_TEN[end - point - 1];
  return negative ? -value : value;
}

function parseAnyDouble(slice: Slice, strict: boolean): number | undefined {
  if (slice.length > MAX_FLOAT_TEXT) return undefined;
  const text = strict ? slice.toString() : slice.toString().replace(/^[ \t-\r]+/, '');
  const decimal = DECIMAL.test(text) ? Number(text) : 0;
  if (decimal !== 0 && Number.isFinite(decimal)) return decimal;
  const parts = scanFloat(text);
  if (!parts) return undefined;
  const sign = parts.negative ? -1 : 1;
  if (parts.digits === undefined) return sign * Infinity;
  if (parts.digits === 0n) return sign * 0;
  // Two steps, because the power alone may be out of range where the product is not.
  const half = Math.trunc(parts.exponent / 2);
  const value =
    parts.base === 10 ? Number(text) : sign * Number(parts.digits) * 2 ** half * 2 ** (parts.exponent - half);
  if (Number.isNaN(value)) return undefined;
  return strict && (value === 0 || !Number.isFinite(value)) ? undefined : value;
}

/** The shortest text that reads back as the same double, in Redis's spelling. */
export function formatDouble(value: number): string {
  if (Number.isSafeInteger(value)) return Object.is(value, -0) ? '-0' : String(value);
  if (Number.isNaN(value)) return 'nan';
  if (!Number.isFinite(value)) return value > 0 ? 'inf' : '-inf';
  const magnitude = Math.abs(value);
  if (magnitude >= 0.001 && magnitude < 1e4) return String(value);
  if (Number.isInteger(value) && magnitude <= 2 ** 62) return BigInt(value).toString();

  const scientific = value.toExponential();
  const [mantissa, exponentText] = scientific.split('e');
  const digits = mantissa.replace(/[-.]/g, '');
  const exponent = Number(exponentText);
  const trailingZeros = exponent + 1 - digits.length;
  if (trailingZeros >= 0) {
    return trailingZeros < 8 ? `${value < 0 ? '-' : ''}${digits}${'0'.repeat(trailingZeros)}` : scientific;
  }
  return -trailingZeros < 7 ? String(value) : scientific;
}
