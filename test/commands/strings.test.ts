import { describe, expect } from 'vitest';
import { test } from '../support/server.js';

const WRONG_TYPE = 'WRONGTYPE Operation against a key holding the wrong kind of value';

describe('SET and GET', () => {
  test('keys and values are bytes', async ({ redis }) => {
    await redis.expect(['SET', 'k\xff\0', '\r\n\xfe'], 'OK');
    await redis.expect(['GET', 'k\xff\0'], '\r\n\xfe');
    await redis.expect(['GET', 'k\xfe\0'], null);
    await redis.expect(['SET', '', ''], 'OK');
    await redis.expect(['GET', ''], '');
  });

  test('the encoding follows the contents through every overwrite, and KEEPTTL keeps the deadline', async ({
    redis,
  }) => {
    const values = { int: '-9223372036854775808', embstr: 'x'.repeat(44), raw: 'x'.repeat(45) };
    await redis.expect('SET k 007 PXAT 4000000000000', 'OK');
    await redis.expect('OBJECT ENCODING k', 'embstr');
    for (const before of Object.values(values)) {
      for (const [encoding, value] of Object.entries(values)) {
        await redis.expect(['SET', 'k', before, 'KEEPTTL'], 'OK');
        await redis.expect(['SET', 'k', value, 'KEEPTTL', 'GET'], before);
        await redis.expect('OBJECT ENCODING k', encoding);
        await redis.expect('GET k', value);
        await redis.expect('PEXPIRETIME k', 4_000_000_000_000);
      }
    }
    await redis.expect('SET k plain', 'OK');
    await redis.expect('TTL k', -1);
  });

  test('NX and XX decide whether it is set', async ({ redis }) => {
    await redis.expect('SET k 1 XX', null);
    await redis.expect('SET k 2 NX', 'OK');
    await redis.expect('SET k 3 NX', null);
    await redis.expect('SETNX k 4', 0);
    await redis.expect('GETSET k 5', '2');
    await redis.expect('GETDEL k', '5');
    await redis.expect('EXISTS k', 0);
  });

  test('rival options and bad times are refused, and change nothing', async ({ redis }) => {
    for (const options of ['NX XX', 'EX 1 PX 1', 'EX 1 KEEPTTL', 'EX', 'PERSIST']) {
      await redis.expectError(`SET k v ${options}`, 'ERR syntax error');
    }
    await redis.expectError('SET k v EX 0', "ERR invalid expire time in 'set' command");
    await redis.expectError('SETEX k 9223372036854775807 v', "ERR invalid expire time in 'setex' command");
    await redis.expectError('PSETEX k soon v', 'ERR value is not an integer or out of range');
    await redis.expect('DBSIZE', 0);
  });

  test('GETEX sets and removes the deadline', async ({ redis }) => {
    await redis.expect('SET k v', 'OK');
    await redis.expect('GETEX k EXAT 4000000000', 'v');
    await redis.expect('EXPIRETIME k', 4_000_000_000);
    await redis.expect('GETEX k PERSIST', 'v');
    await redis.expect('TTL k', -1);
  });

  test('MSETNX sets all or none, and MGET takes other types for missing', async ({ redis }) => {
    await redis.expect('MSET a 1 b 2', 'OK');
    await redis.expect('MSETNX c 3 b 4', 0);
    await redis.expect('RPUSH list x', 1);
    await redis.expect('MGET a b c list', ['1', '2', null, null]);
    await redis.expectError('MSET a 1 b', "ERR wrong number of arguments for 'mset' command");
    await redis.expectError('GET list', WRONG_TYPE);
  });

  test('a value larger than a segment of the arena comes back whole', async ({ redis }) => {
    await redis.expect('SETRANGE k 40000000 end', 40_000_003);
    await redis.expect('APPEND k !', 40_000_004);
    await redis.expect('GETRANGE k -6 -1', '\0\0end!');
  });
});

describe('counters', () => {
  test('count exactly across 2^53', async ({ redis }) => {
    await redis.expect('INCRBY n 9007199254740991', 9007199254740991);
    await redis.expect('INCR n', 9007199254740992n);
    await redis.expect('INCR n', 9007199254740993n);
    await redis.expect('DECRBY n 9007199254740994', -1);
    await redis.expectError('DECRBY n -9223372036854775808', 'ERR decrement would overflow');
  });

  test('accept only canonical integers', async ({ redis }) => {
    for (const text of ['007', '+1', '-0', ' 1', '1 ', '', '1.0', '9223372036854775808']) {
      await redis.expect(['SET', 'n', text], 'OK');
      await redis.expectError('INCR n', 'ERR value is not an integer or out of range');
    }
  });

  test('keep the deadline', async ({ redis }) => {
    await redis.expect('SET n 1 EXAT 4000000000', 'OK');
    await redis.expect('INCRBYFLOAT n 0.5', '1.5');
    await redis.expect('INCRBYFLOAT n 0.5', '2');
    await redis.expect('DECR n', 1);
    await redis.expect('EXPIRETIME n', 4_000_000_000);
  });
});

describe('parts of strings', () => {
  test('SETRANGE pads with zeros, never with what the memory held before', async ({ redis }) => {
    await redis.expect(['SET', 'secret', 's'.repeat(100)], 'OK');
    await redis.expect('DEL secret', 1);
    await redis.expect('SETRANGE k 99 x', 100);
    await redis.expect('GET k', `${'\0'.repeat(99)}x`);
  });

  test('a SETRANGE that writes nothing or fails makes no key', async ({ redis }) => {
    await redis.expect('SETRANGE k 5 ""', 0);
    await redis.expectError('SETRANGE k 536870912 x', 'ERR string exceeds maximum allowed size (proto-max-bulk-len)');
    await redis.expect('EXISTS k', 0);
  });

  test('APPEND grows a string through every size', async ({ redis }) => {
    const pieces = Array.from({ length: 2000 }, (_, index) => `${index},`);
    await redis.pipeline(pieces.map((piece) => ['APPEND', 'k', piece]));
    await redis.expect('GET k', pieces.join(''));
  });

  test('GETRANGE clamps its indexes', async ({ redis }) => {
    await redis.expect('SET k 12345', 'OK');
    const replies = await redis.pipeline(
      ['0 -1', '-2 99', '3 1', '-1 -3', '0 -99'].map((range) => `GETRANGE k ${range}`),
    );
    expect(replies).toEqual(['12345', '45', '', '', '1']);
  });

  test('LCS gives the subsequence, its length or its runs', async ({ redis }) => {
    await redis.expect('MSET a respite b desperate', 'OK');
    await redis.expect('LCS a b', 'espte');
    await redis.expect('LCS a b LEN', 5);
    await redis.expect('LCS a b IDX MINMATCHLEN 3 WITHMATCHLEN', ['matches', [[[1, 3], [1, 3], 3]], 'len', 5]);
  });
});

test('a write that an existing key stops counts as use of that key', async ({ redis }) => {
  await redis.pipeline(['CONFIG SET maxmemory-policy allkeys-lfu lfu-log-factor 0 lfu-decay-time 0', 'SET k v']);
  expect(await redis.pipeline(['SETNX k w', 'SET k w NX', 'MSETNX k w', 'OBJECT FREQ k'])).toEqual([0, null, 0, 8]);
});
