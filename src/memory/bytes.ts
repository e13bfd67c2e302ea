/** Below this many bytes a loop is cheaper than a call into native code. */
const NATIVE_THRESHOLD = 80;

/** Copies `source[start, end)` to `target[at]`, and returns where it ended. The ranges must not overlap. */
export function copyBytes(source: Buffer, start: number, end: number, target: Buffer, at: number): number {
  if (end - start > NATIVE_THRESHOLD) return copyNatively(source, start, end, target, at);
  let from = start;
  let to = at;
  for (; from + 4 <= end; from += 4, to += 4) {
    target[to] = source[from];
    target[to + 1] = source[from + 1];
    target[to + 2] = source[from + 2];
    target[to + 3] = source[from + 3];
  }
  while (from < end) target[to++] = source[from++];
  return to;
}

function copyNatively(source: Buffer, start: number, end: number, target: Buffer, at: number): number {
  if (source === target) target.copyWithin(at, start, end);
  else target.set(new Uint8Array(source.buffer, source.byteOffset + start, end - start), at);
  return at + end - start;
}

export function equalBytes(a: Buffer, aStart: number, b: Buffer, bStart: number, length: number): boolean {
  if (length > NATIVE_THRESHOLD) return a.compare(b, bStart, bStart + length, aStart, aStart + length) === 0;
  // Keys tend to share a prefix, so a difference shows sooner from the end.
  for (let index = length - 1; index >= 0; index--) if (a[aStart + index] !== b[bStart + index]) return false;
  return true;
}

/** Unsigned bytewise order: negative, zero or positive. */
export function compareBytes(a: Buffer, aStart: number, aEnd: number, b: Buffer, bStart: number, bEnd: number): number {
  const shared = Math.min(aEnd - aStart, bEnd - bStart);
  if (shared > NATIVE_THRESHOLD) return a.compare(b, bStart, bEnd, aStart, aEnd);
  for (let index = 0; index < shared; index++) {
    const difference = a[aStart + index] - b[bStart + index];
    if (difference !== 0) return difference;
  }
  return aEnd - aStart - (bEnd - bStart);
}

/** Writes a latin1 string, one byte a character, and returns where it ended. */
export function writeText(text: string, target: Buffer, at: number): number {
  if (text.length > NATIVE_THRESHOLD) return at + target.write(text, at, 'latin1');
  for (let index = 0; index < text.length; index++) target[at + index] = text.charCodeAt(index);
  return at + text.length;
}

export function viewOf(bytes: Buffer, start: number = 0, size: number = bytes.length): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset + start, size);
}
