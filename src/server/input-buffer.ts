import type { BufferPool } from '../memory/buffer-pool.js';
import { copyBytes } from '../memory/bytes.js';

const NO_BYTES = Buffer.alloc(0);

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
  append(source: Buffer, start: number, end: number): void {
    if (this.end + end - start > this.bytes.length) {
      const { length } = this;
      const larger = this.pool.take(Math.max(length * 2, length + end - start));
      copyBytes(this.bytes, this.start, this.end, larger, 0);
      this.clear();
      this.bytes = larger;
      this.end = length;
    }
    this.end = copyBytes(source, start, end, this.bytes, this.end);
  }

  clear(): void {
    this.pool.giveBack(this.bytes);
    this.bytes = NO_BYTES;
    this.start = 0;
    this.end = 0;
  }
}
