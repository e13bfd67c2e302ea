import type { BufferPool } from '../memory/buffer-pool.js';
import { copyBytes } from '../memory/bytes.js';

const NO_BYTES = Buffer.alloc(0);
/** A request's announced length is believed up to this many times what has arrived of it. */
const CREDIT = 32;

/** Input that could not be handled on arrival. It holds a pooled buffer only while there is some. */
export class InputBuffer {
  bytes: Buffer = NO_BYTES;
  start = 0;
  end = 0;

  constructor(private readonly pool: BufferPool) {}

  get length(): number {
    return this.end - this.start;
  }

  /** Adds `source[start, end)`. What was there may move; each byte does so a bounded number of times. */
  append(source: Buffer, start: number, end: number, announced: number): void {
    if (this.end + end - start > this.bytes.length) {
      const { length } = this;
      const needed = length + end - start;
      const larger = this.pool.take(Math.max(length * 2, needed, Math.min(announced, needed * CREDIT)));
      copyBytes(this.bytes, this.start, this.end, larger, 0);
      this.clear();
      this.bytes = larger;
      this.end = length;
    }
    this.end = copyBytes(source, start, end, this.bytes, this.end);
  }

  /** The room behind the input, if there is this much. What is put there counts once `end` is moved on. */
  room(size: number): Buffer | undefined {
    return this.end + size <= this.bytes.length ? this.bytes.subarray(this.end, this.end + size) : undefined;
  }

  clear(): void {
    this.pool.giveBack(this.bytes);
    this.bytes = NO_BYTES;
    this.start = 0;
    this.end = 0;
  }
}
