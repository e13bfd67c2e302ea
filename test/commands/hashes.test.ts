import { describe, expect } from 'vitest';
import { inPairs } from '../support/resp-client.js';
import { test } from '../support/server.js';

const pairs = (count) => Array.from({ length: count }, (_, index) => [`f${index}`, `${index}`]);

describe.for(['listpack', 'hashtable'])('a %s', (encoding) => {
  test.beforeEach(({ redis }) =>
    redis.call(`CONFIG SET hash-max-listpack-entries ${encoding === 'listpack' ? 512 : 0}`),
  );

  test('sets, reads and deletes fields, and goes with its last one', async ({ redis }) => {
    await redis.expect('HSET h a 1 b two a 3', 2);
    await redis.expect('OBJECT ENCODING h', encoding);
    await redis.expect('HSETNX h a 4', 0);
    await redis.expect('HMSET h "" "\\xff\\x00" 007 -12', 'OK');
    await redis.expect('HMGET h a b "" 007 7 two', ['3', 'two', '\xff\0', '-12', null, null]);
    await redis.expect('HSTRLEN h 007', 3);
    await redis.expect('HEXISTS h 3', 0);
    await redis.expect('HDEL h a a missing ""', 2);
    await redis.expectUnordered('HKEYS h', ['b', '007']);
    await redis.expectUnordered('HVALS h', ['two', '-12']);
    await redis.expect('HDEL h b 007 b', 2);
    await redis.expect('EXISTS h', 0);
  });

  test('counts exactly, and a failed increment changes nothing', async ({ redis }) => {
    await redis.expectError('HINCRBYFLOAT h n inf', 'ERR value is NaN or Infinity');
    await redis.expect('EXISTS h', 0);
    await redis.expect('HINCRBY h n 9223372036854775807', 2n ** 63n - 1n);
    await redis.expectError('HINCRBY h n 1', 'ERR increment or decrement would overflow');
    await redis.expect('HGET h n', '9223372036854775807');
    await redis.expect('HINCRBYFLOAT h x 0.1', '0.1');
    await redis.expect('HINCRBYFLOAT h x 0.2', '0.3');
    await redis.expectError('HINCRBY h x 1', 'ERR hash value is not an integer');
    await redis.expect('HSET h x " 1"', 0);
    await redis.expectError('HINCRBYFLOAT h x 1', 'ERR hash value is not a float');
  });

  test('is walked whole by HSCAN', async ({ redis }) => {
    await redis.expect(['HSET', 'h', ...pairs(200).flat()], 200);
    const seen = [];
    let cursor = '0';
    do {
      const [next, items] = await redis.call(['HSCAN', 'h', cursor]);
      seen.push(...inPairs(items));
      cursor = next;
    } while (cursor !== '0');
    expect(seen.sort()).toEqual(pairs(200).sort());
    await redis.expect('HSCAN h 0 MATCH f199 COUNT 1000 NOVALUES', ['0', ['f199']]);
  });

  test('gives random fields with their own values, nested in RESP3', async ({ redis }) => {
    await redis.expect(['HSET', 'h', ...pairs(5).flat()], 5);
    expect(await redis.call('HRANDFIELD h')).toMatch(/^f[0-4]$/);
    expect(new Set(await redis.call('HRANDFIELD h 4')).size).toBe(4);
    expect(new Map(inPairs(await redis.call('HRANDFIELD h -200 WITHVALUES')))).toEqual(new Map(pairs(5)));
    await redis.call('HELLO 3');
    await redis.expectUnordered('HRANDFIELD h 9 WITHVALUES', pairs(5));
    await redis.expect('HGETALL h', new Map(pairs(5)));
    await redis.expect('HGETALL missing', new Map());
  });
});

test('a hash becomes a hashtable for good past 512 fields or 64 bytes', async ({ redis }) => {
  await redis.expect(['HSET', 'many', ...pairs(512).flat()], 512);
  await redis.expect(['HSET', 'name', 'x'.repeat(64), 'v'], 1);
  await redis.expect(['HSET', 'value', 'f', 'x'.repeat(64)], 1);
  const growth = { many: ['one', 'more'], name: ['x'.repeat(65), 'v'], value: ['g', 'x'.repeat(65)] };
  for (const [key, [name, value]] of Object.entries(growth)) {
    const before = await redis.call(['HGETALL', key]);
    await redis.expect(['OBJECT', 'ENCODING', key], 'listpack');
    await redis.expect(['HSET', key, name, value], 1);
    await redis.expect(['HDEL', key, name], 1);
    await redis.expect(['OBJECT', 'ENCODING', key], 'hashtable');
    await redis.expectUnordered(['HGETALL', key], before);
  }
});

test('a field without a value, or a key of another type, is refused', async ({ redis }) => {
  await redis.expectError('HSET h a 1 b', "ERR wrong number of arguments for 'hset' command");
  await redis.expect('SETNX h text', 1);
  await redis.expectError('HSET h a 1', /^WRONGTYPE/);
  await redis.expectError('HTTL h FIELDS 1 a', /^WRONGTYPE/);
});
