import { describe, expect } from 'vitest';
import { followChanges } from '../support/changes.js';
import { test } from '../support/server.js';

const CORRUPT = 'INVALIDOBJ Corrupted HLL object detected';
const STALE_SPARSE = 'HYLL\x01\0\0\0\0\0\0\0\0\0\0\x80';
const range = (start, end) => Array.from({ length: end - start }, (_, index) => start + index);

test('a new HyperLogLog is one run of zeros, and an element counts once', async ({ redis }) => {
  await redis.expect('PFADD h', 1);
  await redis.expect('GET h', `${STALE_SPARSE}\x7f\xff`);
  await redis.expect('PFADD h a b c', 1);
  await redis.expect('PFADD h c a', 0);
  await redis.expect('PFDEBUG DECODE h', 'Z:8436 v:1,1 Z:4274 v:2,1 Z:3068 v:1,1 Z:603');
  await redis.expect('PFCOUNT h', 3);
});

test('it turns dense at hll-sparse-max-bytes, and keeps its deadline', async ({ redis }) => {
  await redis.pipeline(['CONFIG SET hll-sparse-max-bytes 27', 'PFADD h a b c', 'PEXPIREAT h 4000000000000']);
  await redis.expect('PFDEBUG ENCODING h', 'sparse');
  await redis.expect('PFADD h d', 1);
  await redis.expect('STRLEN h', 12304);
  await redis.expect('PFCOUNT h', 4);
  await redis.expect('PEXPIRETIME h', 4_000_000_000_000);
});

test('a union counts the same whether it is stored or not', async ({ redis }) => {
  await redis.pipeline([
    ['PFADD', 'a', ...range(0, 500)],
    ['PFADD', 'b', ...range(300, 10_000)],
  ]);
  const count = await redis.call('PFCOUNT a none b');
  expect(Math.abs(count - 10_000)).toBeLessThan(200);
  await redis.expect('PFMERGE a none b', 'OK');
  await redis.expect('PFCOUNT a', count);
});

test('filling the cache is a change that replicas and watchers see, once', async ({ redis, server }) => {
  await redis.pipeline(['PFADD h a', 'WATCH h']);
  const changes = followChanges(server);
  expect(await (await server.connect()).pipeline(['PFCOUNT h', 'PFCOUNT h'])).toEqual([1, 1]);
  expect(changes()).toEqual(['SELECT 0', 'PFCOUNT h']);
  expect(await redis.pipeline(['MULTI', 'EXEC'])).toEqual(['OK', null]);
  await redis.expect('GETRANGE h 8 15', '\x01\0\0\0\0\0\0\0');
});

test('a short HyperLogLog that was copied with SET can grow', async ({ redis }) => {
  await redis.call('PFADD h a');
  await redis.call(['SET', 'copy', await redis.call('GET h')]);
  await redis.expect(['PFADD', 'copy', ...range(0, 20)], 1);
  await redis.expect('PFCOUNT copy', 21);
});

test('the self-test passes and leaves no keys', async ({ redis }) => {
  await redis.expect('PFSELFTEST', 'OK');
  await redis.expect('DBSIZE', 0);
});

describe('a damaged value', () => {
  test.for(['12', 'HYLL', `HYLX${STALE_SPARSE.slice(4)}`, `HYLL\x02${'\0'.repeat(13)}`, `HYLL${'\0'.repeat(12299)}`])(
    'with a bad header is of the wrong type (%#)',
    async (text, { redis }) => {
      await redis.call(['SET', 'h', text]);
      await redis.expectError('PFADD h a', 'WRONGTYPE Key is not a valid HyperLogLog string value.');
    },
  );

  test.for([
    ['too few registers', '\x7f\xfe'],
    ['too many registers', '\x7f\xff\x83'],
    ['a run cut short', '\x7f'],
    ['runs that add up past 32 bits', '\x7f\xff'.repeat(2 ** 18 + 1)],
  ])('with %s is corrupt, and stays as it is', async ([, runs], { redis }) => {
    await redis.call(['SET', 'h', STALE_SPARSE + runs]);
    for (const command of ['PFCOUNT h', 'PFCOUNT h h', 'PFMERGE out h', 'PFDEBUG GETREG h']) {
      await redis.expectError(command, CORRUPT);
    }
    await redis.expect('MGET h out', [STALE_SPARSE + runs, null]);
  });

  test('keeps none of the elements of a PFADD that fails midway', async ({ redis }) => {
    // The runs end after register 9000: `c` falls before that, and `a` after.
    const text = `${STALE_SPARSE}\x63\x28`;
    await redis.call(['SET', 'h', text]);
    await redis.expectError('PFADD h c a', CORRUPT);
    await redis.expect('GET h', text);
    await redis.expect('PFADD h c', 1);
  });
});
