import type { Machine } from './machine.js';

/** Node keeps a string that it makes from more bytes outside the heap, where no limit would see it. */
const MAX_PIECE = 512 * 1024;
/** Below this many bytes a loop is cheaper than a call into native code. */
const NATIVE_THRESHOLD = 48;
const FIRST_CAPACITY = 1024;
const KEPT_CAPACITY = 64 * 1024;

/** Bytes as a Lua string, accounted for. */
export function textOf(machine: Machine, bytes: Buffer, start: number, end: number): string {
  const length = end - start;
  if (length <= 8) return shortText(bytes, start, length);
  machine.chargeString(length);
  if (length <= MAX_PIECE) return bytes.toString('latin1', start, end);
  const pieces: string[] = [];
  for (let at = start; at < end; at += MAX_PIECE)
    pieces.push(bytes.toString('latin1', at, Math.min(end, at + MAX_PIECE)));
  return pieces.join('');
}

function shortText(bytes: Buffer, at: number, length: number): string {
  const { fromCharCode } = String;
  if (length >= 4) {
    const head = fromCharCode(bytes[at], bytes[at + 1], bytes[at + 2], bytes[at + 3]);
    return length === 4 ? head : head + shortText(bytes, at + 4, length - 4);
  }
  if (length === 3) return fromCharCode(bytes[at], bytes[at + 1], bytes[at + 2]);
  if (length === 2) return fromCharCode(bytes[at], bytes[at + 1]);
  return length === 1 ? fromCharCode(bytes[at]) : '';
}

/** Builds a string from many small parts. One can be used again after `clear`. */
export class ByteWriter {
  bytes: Buffer = Buffer.allocUnsafe(FIRST_CAPACITY);
  length = 0;

  constructor(private readonly machine: Machine) {}

  clear(): void {
    this.length = 0;
    if (this.bytes.length > KEPT_CAPACITY) this.bytes = Buffer.allocUnsafe(FIRST_CAPACITY);
  }

  /** Adds `size` bytes for the caller to fill, and returns where they start. It may replace `bytes`. */
  extend(size: number): number {
    const start = this.length;
    if (start + size > this.bytes.length) this.grow(start + size);
    this.length = start + size;
    return start;
  }

  byte(value: number): void {
    const at = this.extend(1);
    this.bytes[at] = value;
  }

  text(text: string, start: number = 0, end: number = text.length): void {
    let at = this.extend(end - start);
    const { bytes } = this;
    if (end - start > NATIVE_THRESHOLD) bytes.write(text.slice(start, end), at, 'latin1');
    else for (let index = start; index < end; index++) bytes[at++] = text.charCodeAt(index);
  }

  /** The string so far; the writer is then empty. */
  finish(): string {
    const text = textOf(this.machine, this.bytes, 0, this.length);
    this.clear();
    return text;
  }

  private grow(size: number): void {
    this.machine.chargeString(size);
    const larger = Buffer.allocUnsafe(Math.max(size, this.bytes.length * 2));
    this.bytes.copy(larger, 0, 0, this.length);
    this.bytes = larger;
  }
}
