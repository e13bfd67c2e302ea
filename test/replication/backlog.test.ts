import { expect, test } from 'vitest';
import { BufferPool } from '../../src/memory/buffer-pool.js';
import { Backlog, CHUNK_BYTES } from '../../src/replication/backlog.js';
import { Chance } from '../support/chance.js';

test('a backlog behaves as the tail of one long buffer, and keeps no more than that', () => {
  const chance = new Chance(3);
  const origin = 2 ** 40 + 5;
  const stream = Buffer.from(new Uint32Array(1_000_000).map((_, index) => index).buffer);
  const backlog = new Backlog(new BufferPool(), origin);
  for (let end = 0; end < stream.length - 3 * CHUNK_BYTES; ) {
    const length = chance.pick([
      0,
      chance.int(1, 99),
      CHUNK_BYTES - (end % CHUNK_BYTES),
      chance.int(1, 3 * CHUNK_BYTES),
    ]);
    backlog.append(stream, end, end + length);
    end += length;
    if (chance.odds(0.5)) backlog.dropBefore(origin + chance.pick([end, chance.int(0, end)]));
    const from = origin + chance.int(backlog.start - origin, end);
    const runs = [];
    for (let at = from; at < backlog.end; at += runs.at(-1).length) runs.push(backlog.runAt(at));
    expect(Buffer.concat(runs).equals(stream.subarray(from - origin, end))).toBe(true);
    expect(backlog.memoryBytes).toBeLessThan(backlog.end - backlog.start + 2 * CHUNK_BYTES);
  }
});
