import { fstatSync, readSync } from 'node:fs';
import type { Slice } from '../../memory/slice.js';
import { Crc64 } from './crc64.js';

const WINDOW_BYTES = 256 * 1024;

/** Copies up to `count` bytes from the position `from` to `into[at]`, and returns how many. */
export type ReadBytes = (into: Buffer, at: number, count: number, from: number) => number;

/** RDB text that cannot be loaded. */
export class RdbError extends Error {
  constructor(
    readonly offset: number,
    readonly reason: string,
  ) {
    super(`${reason}, at offset ${offset}`);
  }
}

/** Bytes that are read once, front to back: all of a buffer, or a file through a window. */
export class RdbSource {
  /** Holds what `take` last gave. */
  bytes: Buffer;
  /** Slices that must stay good when the window moves. Any other lasts until the next `take`. */
  readonly kept: Slice[] = [];
  private at = 0;
  private end: number;
  /** The position of `bytes[0]`. */
  private base = 0;
  private checksum: Crc64 | undefined = undefined;
  /** How much of `bytes` the checksum has seen. */
  private summed = 0;

  static ofBuffer(bytes: Buffer): RdbSource {
    return new RdbSource(undefined, bytes.length, bytes);
  }

  /** Reads from the start of the file. It neither moves the descriptor's own offset nor closes it. */
  static ofFile(descriptor: number, windowBytes: number = WINDOW_BYTES): RdbSource {
    const read: ReadBytes = (into, at, count, from) => readSync(descriptor, into, at, count, from);
    return RdbSource.ofReader(read, fstatSync(descriptor).size, windowBytes);
  }

  /** Asks for each of `size` bytes once, in order. */
  static ofReader(read: ReadBytes, size: number, windowBytes: number = WINDOW_BYTES): RdbSource {
    return new RdbSource(read, size, Buffer.allocUnsafeSlow(windowBytes));
  }

  private constructor(
    private readonly readBytes: ReadBytes | undefined,
    readonly size: number,
    private readonly window: Buffer,
  ) {
    this.bytes = window;
    this.end = readBytes === undefined ? size : 0;
  }

  /** How many bytes were taken. */
  get position(): number {
    return this.base + this.at;
  }

  get remaining(): number {
    return this.size - this.position;
  }

  byte(): number {
    if (this.at === this.end) this.refill(1);
    return this.bytes[this.at++];
  }

  /** Passes `count` bytes, and returns where they are in `bytes`, which may be another buffer than before. */
  take(count: number): number {
    if (count > this.end - this.at) this.refill(count);
    this.at += count;
    return this.at - count;
  }

  /** Passes `count` bytes, and points `into` at them. */
  slice(count: number, into: Slice): Slice {
    const start = this.take(count);
    return into.set(this.bytes, start, start + count);
  }

  startChecksum(): void {
    this.checksum = new Crc64();
    this.summed = this.at;
  }

  /** The CRC-64 of what was taken since `startChecksum`, if that was called. */
  endChecksum(): Buffer | undefined {
    const digest = this.checksum?.update(this.bytes, this.summed, this.at).digest();
    this.checksum = undefined;
    return digest;
  }

  error(reason: string): RdbError {
    return new RdbError(this.position, reason);
  }

  private refill(count: number): void {
    if (count > this.remaining) throw this.error('Unexpected EOF reading RDB file');
    this.checksum?.update(this.bytes, this.summed, this.at);
    for (const slice of this.kept) if (slice.bytes === this.window) slice.set(slice.toBuffer(), 0, slice.length);
    const target = count > this.window.length ? Buffer.allocUnsafeSlow(count) : this.window;
    this.end = this.bytes.copy(target, 0, this.at, this.end);
    this.base += this.at;
    this.bytes = target;
    this.at = 0;
    this.summed = 0;
    while (this.end < count) this.end += this.read();
  }

  private read(): number {
    const { bytes, end } = this;
    const from = this.base + end;
    let count: number;
    try {
      count = this.readBytes?.(bytes, end, Math.min(bytes.length - end, this.size - from), from) ?? 0;
    } catch (error) {
      throw this.error(`The file cannot be read (${(error as Error).message})`);
    }
    if (count === 0) throw this.error('The file became shorter while it was read');
    return count;
  }
}
