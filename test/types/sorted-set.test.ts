import { expect } from 'vitest';
import { Slice } from '../../src/memory/slice.js';
import { sortedSetType } from '../../src/types/zset/sorted-set.js';
import { test } from '../support/server.js';

test("a listpack has Redis's bytes, and loads into the encoding that the limits allow", async ({ server, redis }) => {
  await redis.expect('ZADD z 2 a 1.5 7', 2);
  const { keyspace } = server.core;
  const db = keyspace.database(0);
  const bytes = db.read(Slice.of('z'), sortedSetType).serialized().copy();
  expect(bytes.bytes.toString('hex')).toBe(['130000000400', '0701', '83312e3504', '816102', '0201', 'ff'].join(''));

  for (const [limit, encoding] of [
    [2, 'listpack'],
    [1, 'skiplist'],
  ]) {
    await redis.expect(`CONFIG SET zset-max-listpack-entries ${limit}`, 'OK');
    const draft = keyspace.draft(sortedSetType);
    draft.loadListpack(bytes);
    db.store(Slice.of('loaded'), draft, 'restore');
    keyspace.endCommand();
    await redis.expect('OBJECT ENCODING loaded', encoding);
    await redis.expect('ZRANGE loaded 0 -1 WITHSCORES', ['7', '1.5', 'a', '2']);
  }
});
