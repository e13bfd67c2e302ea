const MIN_SHIFT = 12;
const MAX_POOLED_SHIFT = 25;
/** The most that idle buffers may hold between two sweeps. */
const MAX_IDLE_BYTES = 64 * 1024 * 1024;

/** Lends power-of-two buffers to requests and replies in transit, so that an idle client holds none. */
export class BufferPool {
  idleBytes = 0;
  /** Bytes of all buffers ever let go. The system gets them at the next garbage collection. */
  droppedBytes = 0;
  private readonly idle: Buffer[][] = Array.from({ length: MAX_POOLED_SHIFT + 1 }, () => []);
  /** For each size, the fewest buffers that lay idle since the last sweep. */
  private readonly lowWater: number[] = this.idle.map(() => 0);

  /** A buffer of at least `size` bytes, with arbitrary contents. */
  take(size: number): Buffer {
    if (size > 1 << MAX_POOLED_SHIFT) return Buffer.allocUnsafeSlow(size);
    const shift = Math.max(MIN_SHIFT, 32 - Math.clz32(Math.max(size, 1) - 1));
    const idle = this.idle[shift];
    const buffer = idle.pop();
    if (buffer === undefined) return Buffer.allocUnsafeSlow(1 << shift);
    if (idle.length < this.lowWater[shift]) this.lowWater[shift] = idle.length;
    this.idleBytes -= buffer.length;
    return buffer;
  }

  giveBack(buffer: Buffer): void {
    const { length } = buffer;
    if (length === 0 || length > 1 << MAX_POOLED_SHIFT || this.idleBytes + length > MAX_IDLE_BYTES) {
      this.droppedBytes += length;
      return;
    }
    this.idle[31 - Math.clz32(length)].push(buffer);
    this.idleBytes += length;
  }

  /** Drops the buffers that nobody needed since the last sweep. */
  sweep(): void {
    this.idle.forEach((idle, shift) => {
      const dropped = idle.splice(0, this.lowWater[shift]).length * 2 ** shift;
      this.idleBytes -= dropped;
      this.droppedBytes += dropped;
      this.lowWater[shift] = idle.length;
    });
  }
}
