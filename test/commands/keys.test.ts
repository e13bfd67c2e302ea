import { describe, expect } from 'vitest';
import { test } from '../support/server.js';
import { until } from '../support/until.js';

const MAKERS = {
  int: 'SET k 12',
  embstr: 'SET k short',
  raw: `SET k ${'x'.repeat(100)}`,
  listpack: 'RPUSH k a b',
  hashtable: `HSET k field ${'x'.repeat(100)}`,
};

describe.for(Object.entries(MAKERS))('a %s value', ([encoding, make]) => {
  const contents = (redis, key) =>
    redis.pipeline([`GET ${key}`, `LRANGE ${key} 0 -1`, `HGETALL ${key}`, `EXPIRETIME ${key}`]);

  test('keeps its contents, encoding and deadline through COPY, RENAME and MOVE', async ({ redis }) => {
    await redis.pipeline([make, 'EXPIREAT k 4000000000', 'SADD taken x', 'EXPIRE taken 50']);
    const original = await contents(redis, 'k');
    await redis.expect('COPY k taken', 0);
    await redis.expect('COPY k taken REPLACE', 1);
    await redis.expect('RENAMENX k taken', 0);
    await redis.expect('RENAME taken a-much-longer-name', 'OK');
    await redis.expect('MOVE a-much-longer-name 5', 1);
    expect(await contents(redis, 'k')).toEqual(original);
    await redis.expect('DEL k taken a-much-longer-name', 1);
    await redis.expect('SELECT 5', 'OK');
    expect(await contents(redis, 'a-much-longer-name')).toEqual(original);
    await redis.expect('OBJECT ENCODING a-much-longer-name', encoding);
  });
});

test('a key cannot be moved or copied onto itself, or out of range', async ({ redis }) => {
  await redis.expectError('RENAME k k', 'ERR no such key');
  await redis.expect('SET k v', 'OK');
  await redis.expect('RENAME k k', 'OK');
  await redis.expectError('COPY k k', 'ERR source and destination objects are the same');
  await redis.expectError('MOVE k 16', 'ERR DB index is out of range');
  await redis.expect('GET k', 'v');
});

test('SWAPDB changes what connected clients see, and FLUSHDB empties one database', async ({ server, redis }) => {
  const other = await server.connect();
  await other.pipeline(['SELECT 1', 'SET k one']);
  await redis.pipeline(['SET k zero', 'SWAPDB 0 1']);
  await other.expect('GET k', 'zero');
  await other.expect('FLUSHDB', 'OK');
  await redis.expect('GET k', 'one');
});

test('SCAN pages through all keys, with MATCH and TYPE', async ({ redis }) => {
  await redis.pipeline(['DEBUG POPULATE 1000', 'RPUSH key:list x']);
  const scan = async (options) => {
    const keys = [];
    let cursor = '0';
    do {
      const [next, page] = await redis.call(`SCAN ${cursor} ${options}`);
      expect(page.length).toBeLessThan(30);
      keys.push(...page);
      cursor = next;
    } while (cursor !== '0');
    return keys.sort();
  };
  expect(await scan('')).toEqual((await redis.call('KEYS *')).sort());
  expect(await scan('MATCH key:99[0-1]')).toEqual(['key:990', 'key:991']);
  expect(await scan('TYPE LIST COUNT 5')).toEqual(['key:list']);
  await redis.expectError('SCAN 18446744073709551616', 'ERR invalid cursor');
  await redis.expectError(['SCAN', ''], 'ERR invalid cursor');
  await redis.expectError('SCAN 0 COUNT 0', 'ERR syntax error');
});

describe('expiry', () => {
  test('a key whose time is up is gone for every command, before it is deleted', async ({ redis }) => {
    await redis.expect('DEBUG SET-ACTIVE-EXPIRE 0', 'OK');
    const absent = {
      'GET k': null,
      'KEYS *': [],
      RANDOMKEY: null,
      'SCAN 0': ['0', []],
      'TTL k': -2,
      'DEL k': 0,
      'INCR k': 1,
    };
    for (const [command, reply] of Object.entries(absent)) {
      expect(await redis.pipeline(['SET k 5 PXAT 1', 'DBSIZE', command])).toEqual(['OK', 1, reply]);
    }
  });

  test('keys that nobody asks for are deleted too, in every database', async ({ server, redis }) => {
    const sets = Array.from({ length: 3000 }, (_, index) => ['SET', index, 'v', 'PX', 1 + (index % 30)]);
    await redis.pipeline([...sets, 'SELECT 7', ...sets, 'SET stays v EX 1000']);
    await until(() => server.core.keyspace.keyCount === 1);
    expect(await redis.info('expired_keys')).toBe('6000');
  });

  test('time stands still inside a transaction', async ({ redis }) => {
    const replies = await redis.pipeline(['MULTI', 'SET k v PX 1', 'DEBUG SLEEP 0.01', 'PTTL k', 'EXEC']);
    expect(replies.at(-1)).toEqual(['OK', 'OK', 1]);
  });

  test('NX, XX, GT and LT take a key without a deadline as expiring last', async ({ redis }) => {
    await redis.expect('SET k v', 'OK');
    const steps = {
      '4000000005 XX': 0,
      '4000000005 GT': 0,
      '4000000005 LT': 1,
      '4000000006 NX': 0,
      '4000000006 LT': 0,
    };
    for (const [rest, reply] of Object.entries(steps)) await redis.expect(`EXPIREAT k ${rest}`, reply);
    await redis.expect('EXPIREAT k 4000000007 XX GT', 1);
    await redis.expect('PERSIST k', 1);
    await redis.expect('EXPIRE k -1', 1);
    await redis.expect('EXISTS k', 0);
  });

  test('a deadline keeps all 64 bits', async ({ redis }) => {
    await redis.pipeline(['SET k v', 'PEXPIREAT k 9223372036854775807']);
    await redis.expect('PEXPIRETIME k', 9223372036854775807n);
  });
});

test('only a lone star and the empty pattern select the empty name', async ({ redis }) => {
  await redis.pipeline(['SET "" v', 'HSET h "" v']);
  expect(await redis.pipeline(['KEYS **', 'KEYS ""', 'HSCAN h 0 MATCH **', 'HSCAN h 0 MATCH *'])).toEqual([
    ['h'],
    [''],
    ['0', []],
    ['0', ['', 'v']],
  ]);
  await redis.expectUnordered('KEYS *', ['', 'h']);
});
