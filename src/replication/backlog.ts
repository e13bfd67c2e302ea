import type { BufferPool } from '../memory/buffer-pool.js';
import { copyBytes } from '../memory/bytes.js';

export const CHUNK_BYTES = 64 * 1024;

/**
 * The recent part of the replication stream, kept once for all replicas. A position counts the bytes
 * of the stream before it. The chunks are of one size and never move, so sockets write straight from them.
 */
export class Backlog {
  /** It holds `[start, end)`. */
  start: number;
  end: number;
  private readonly chunks: Buffer[] = [];
  /** The position of the first chunk's first byte. */
  private base: number;

  constructor(
    private readonly pool: BufferPool,
    position: number,
  ) {
    this.start = position;
    this.end = position;
    this.base = position;
  }

  get memoryBytes(): number {
    return this.chunks.length * CHUNK_BYTES;
  }

  append(bytes: Buffer, start: number, end: number): void {
    const { chunks } = this;
    for (let at = start; at < end; ) {
      const used = (this.end - this.base) % CHUNK_BYTES;
      if (used === 0) chunks.push(this.pool.take(CHUNK_BYTES));
      const count = Math.min(CHUNK_BYTES - used, end - at);
      copyBytes(bytes, at, at + count, chunks[chunks.length - 1], used);
      at += count;
      this.end += count;
    }
  }

  /** The bytes from a position that it holds to the end of their chunk. They stay good until they are dropped. */
  runAt(position: number): Buffer {
    const index = Math.floor((position - this.base) / CHUNK_BYTES);
    const chunkStart = this.base + index * CHUNK_BYTES;
    return this.chunks[index].subarray(position - chunkStart, Math.min(CHUNK_BYTES, this.end - chunkStart));
  }

  dropBefore(position: number): void {
    if (position <= this.start) return;
    this.start = position;
    const count = Math.floor((position - this.base) / CHUNK_BYTES);
    if (count === 0) return;
    for (const chunk of this.chunks.splice(0, count)) this.pool.giveBack(chunk);
    this.base += count * CHUNK_BYTES;
  }
}
