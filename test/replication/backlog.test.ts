import { expect, test } from 'vitest';
import { BufferPool } from '../../src/memory/buffer-pool.js';
import { Backlog, MAX_CHUNK_BYTES } from '../../src/replication/backlog.js';
import { Chance } from '../support/chance.js';

test('a backlog behaves as the tail of one long buffer, and keeps no more than that', () => {
  const chance = new Chance(3);
  const origin = 2 ** 40 + 5;
  const stream = Buffer.from(new Uint32Array(1_000_000).map((_, index) => index).buffer);
  const backlog = new Backlog(new BufferPool(), origin, () => chance.pick([16_384, 50_000, 2 ** 20]));
  for (let end = 0; end < stream.length - 3 * MAX_CHUNK_BYTES; ) {
    const length = chance.pick([
      0,
      chance.int(1, 99),
      MAX_CHUNK_BYTES - (end % MAX_CHUNK_BYTES),
      chance.int(1, 3 * MAX_CHUNK_BYTES),
    ]);
    backlog.append(stream, end, end + length);
    end += length;
    if (chance.odds(0.5)) backlog.dropBefore(origin + chance.pick([end, chance.int(0, end)]));
    const from = origin + chance.int(backlog.start - origin, end);
    const runs = [];
    for (let at = from; at < backlog.end; at += runs.at(-1).length) runs.push(backlog.runAt(at));
    expect(Buffer.concat(runs).equals(stream.subarray(from - origin, end))).toBe(true);
    expect(backlog.memoryBytes).toBeLessThan(backlog.end - backlog.start + 2 * MAX_CHUNK_BYTES);
  }
});

test('the smallest backlog takes at most one and a half times its size', () => {
  const size = 16 * 1024;
  const backlog = new Backlog(new BufferPool(), 0, () => size);
  backlog.append(Buffer.alloc(2 ** 20), 0, 2 ** 20 - 1);
  backlog.dropBefore(backlog.end - size);
  expect(backlog.memoryBytes).toBe(1.5 * size);
});
