import { expect, test } from 'vitest';
import { BufferPool } from '../../src/memory/buffer-pool.js';

test('a buffer is less than a quarter too large, and serves again for any size of its class', () => {
  const pool = new BufferPool();
  for (let size = 4096; size <= 1 << 25; ) {
    const buffer = pool.take(size);
    expect(buffer.length).toBeGreaterThanOrEqual(size);
    expect(buffer.length).toBeLessThan(size * 1.25);
    pool.giveBack(buffer);
    expect(pool.take(buffer.length) === buffer).toBe(true);
    pool.giveBack(buffer);
    pool.sweep();
    pool.sweep();
    expect(pool.idleBytes).toBe(0);
    size = buffer.length + 1;
  }
});

test('a buffer of another size is not kept', () => {
  const pool = new BufferPool();
  for (const size of [0, 100, 4097]) pool.giveBack(Buffer.alloc(size));
  expect([pool.idleBytes, pool.take(5000).length]).toEqual([0, 5120]);
});
