import { test as base, expect } from 'vitest';
import { Random } from '../../src/structures/random.js';
import { Storage } from '../../src/structures/storage.js';

/** Tests get a seeded `storage`, and must leave its arena empty. */
export const test = base.extend({
  // biome-ignore lint/correctness/noEmptyPattern: vitest finds a fixture's dependencies in this pattern
  storage: async ({}, use) => {
    const storage = new Storage(new Random(1));
    await use(storage);
    expect(storage.arena.usedBytes, 'bytes left in the arena').toBe(0);
  },
});

/** Runs `action` while the arena wants every present block moved, as in the most thorough compaction. */
export function whileEvacuating(arena, action) {
  arena.trim();
  const runs = arena.pool.segments.flatMap((segment) => (segment ? [...segment.eachRun()] : []));
  for (const run of runs) arena.setEvacuating(run, true);
  action();
  const left = runs.filter((run) => run.live > 0 && run.segment.runs[run.firstPage] === run);
  for (const run of left) arena.setEvacuating(run, false);
  return { blocksLeft: left.reduce((sum, run) => sum + run.live, 0) };
}

/** Moves every block of the one container in the arena, and checks that none was overlooked. */
export function compactFully(arena, container) {
  const { blocksLeft } = whileEvacuating(arena, () => {
    for (let cursor = container.compact(0); cursor !== 0; ) cursor = container.compact(cursor);
  });
  expect(blocksLeft, 'blocks that the compaction did not move').toBe(0);
}
