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
    size = buffer.length + 1;
  }
});

test('unneeded buffers serve the next burst, until there are enough to pay for a collection', () => {
  const pool = new BufferPool();
  const idleAfterBurst = (mebibytes) => {
    for (const buffer of Array.from({ length: mebibytes }, () => pool.take(1 << 20))) pool.giveBack(buffer);
    pool.sweep();
    pool.sweep();
    return [pool.idleBytes >> 20, pool.droppedBytes >> 20];
  };
  expect([10, 10, 20].map(idleAfterBurst)).toEqual([
    [10, 0],
    [10, 0],
    [0, 20],
  ]);
});

test('a buffer of another size is not kept', () => {
  const pool = new BufferPool();
  for (const size of [0, 100, 4097]) pool.giveBack(Buffer.alloc(size));
  expect([pool.idleBytes, pool.take(5000).length]).toEqual([0, 5120]);
});
