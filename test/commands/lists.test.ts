import { describe, expect } from 'vitest';
import { Slice } from '../../src/memory/slice.js';
import { listType } from '../../src/types/list.js';
import { followChanges } from '../support/changes.js';
import { test } from '../support/server.js';

const WRONG_TYPE = /^WRONGTYPE/;

const stored = (server, key) => server.core.keyspace.database(0).peek(Slice.of(key), listType);

for (const [encoding, size] of [
  ['listpack', '-2'],
  ['quicklist', '1'],
]) {
  describe(`a ${encoding}`, () => {
    const list = test.extend({ server: async ({ start }, use) => use(await start('--list-max-listpack-size', size)) });

    list('is pushed to and popped from at both ends, and goes with its last element', async ({ redis }) => {
      await redis.expect('LPUSHX l a', 0);
      await redis.expect('RPUSH l c 4', 2);
      await redis.expect('LPUSH l b a', 4);
      await redis.expect('RPUSHX l 007 -9223372036854775808', 6);
      await redis.expect('OBJECT ENCODING l', encoding);
      await redis.expect('LPOP l', 'a');
      await redis.expect('RPOP l 2', ['-9223372036854775808', '007']);
      await redis.expect('LPOP l 0', []);
      await redis.expect('LMPOP 2 missing l RIGHT', ['l', ['4']]);
      await redis.expect('LPOP l 9', ['b', 'c']);
      await redis.expect('EXISTS l', 0);
    });

    list('is indexed from either end', async ({ redis }) => {
      await redis.expect('RPUSH l a b c d e', 5);
      await redis.expect('LINDEX l -5', 'a');
      await redis.expect('LINDEX l 5', null);
      await redis.expect('LRANGE l -3 99', ['c', 'd', 'e']);
      await redis.expect('LRANGE l 3 1', []);
      await redis.expect('LSET l -2 D', 'OK');
      await redis.expectError('LSET l 4294967296 x', 'ERR index out of range');
      await redis.expect('LTRIM l 1 -2', 'OK');
      await redis.expect('LRANGE l 0 -1', ['b', 'c', 'D']);
      await redis.expect('LTRIM l 3 9', 'OK');
      await redis.expectError('LSET l 0 x', 'ERR no such key');
    });

    list('is searched from either end', async ({ redis }) => {
      await redis.expect('RPUSH l a 1 b 1 01 c 1', 7);
      await redis.expect('LPOS l 1 RANK 2', 3);
      await redis.expect('LPOS l 1 RANK -1 COUNT 2', [6, 3]);
      await redis.expect('LPOS l 1 COUNT 0 MAXLEN 4', [1, 3]);
      await redis.expect('LPOS l z', null);
      await redis.expect('LINSERT l AFTER 1 x', 8);
      await redis.expect('LINSERT l BEFORE a y', 9);
      await redis.expect('LINSERT l BEFORE z y', -1);
      await redis.expect('LREM l -2 1', 2);
      await redis.expect('LRANGE l 0 -1', ['y', 'a', '1', 'x', 'b', '01', 'c']);
    });

    list('rotates, and gives elements to another list', async ({ redis }) => {
      await redis.expect('RPUSH l a b c', 3);
      await redis.expect('RPOPLPUSH l l', 'c');
      await redis.expect('LMOVE l l LEFT LEFT', 'c');
      await redis.expect('LMOVE l m RIGHT RIGHT', 'b');
      await redis.expect('LMOVE l m LEFT RIGHT', 'c');
      await redis.expect('LRANGE m 0 -1', ['b', 'c']);
      await redis.expect('PEXPIREAT l 4000000000000', 1);
      await redis.expect('RPOPLPUSH l l', 'a');
      await redis.expect('PEXPIRETIME l', 4_000_000_000_000);
    });
  });
}

test('a missing key is a null, or with a count a null array', async ({ redis }) => {
  expect(await redis.raw('LPOP l')).toBe('$-1\r\n');
  expect(await redis.raw('LPOP l 0')).toBe('*-1\r\n');
  expect(await redis.raw('LMPOP 1 l LEFT')).toBe('*-1\r\n');
  expect(await redis.raw('LMOVE l m LEFT LEFT')).toBe('$-1\r\n');
});

test('a move to a key of another type leaves the source alone', async ({ redis }) => {
  await redis.pipeline(['RPUSH l a', 'SET s text']);
  await redis.expectError('LMOVE l s LEFT LEFT', WRONG_TYPE);
  await redis.expect('LRANGE l 0 -1', ['a']);
  await redis.expect('LMOVE missing s LEFT LEFT', null);
});

test('bad arguments are refused before the key is looked at', async ({ redis }) => {
  await redis.expect('SET s text', 'OK');
  await redis.expectError('LPOP s -1', 'ERR value is out of range, must be positive');
  await redis.expectError('RPOP s 1 2', "ERR wrong number of arguments for 'rpop' command");
  await redis.expectError('LPOS s a RANK 0', /^ERR RANK can't be zero/);
  await redis.expectError('LPOS s a COUNT', 'ERR syntax error');
  await redis.expectError('LMPOP 0 s LEFT', 'ERR numkeys should be greater than 0');
  await redis.expectError('LMPOP 9223372036854775807 s LEFT', 'ERR syntax error');
  await redis.expectError('LMPOP 1 s LEFT COUNT 0', 'ERR count should be greater than 0');
  await redis.expectError('LMPOP 1 s LEFT COUNT 1 COUNT 1', 'ERR syntax error');
});

test('changes are counted, announced and propagated as in Redis', async ({ redis, server }) => {
  const { keyspace } = server.core;
  const events = [];
  keyspace.events.notification.listen((_db, key, _class, event) => events.push(`${event} ${key}`));
  const changes = followChanges(server);
  await redis.pipeline(['RPUSH l a b c', 'LTRIM l 0 -1', 'LREM l 0 z', 'LMPOP 1 l LEFT COUNT 2', 'RPOPLPUSH l m']);
  expect(events).toEqual(['new l', 'rpush l', 'ltrim l', 'lpop l', 'new m', 'lpush m', 'rpop l', 'del l']);
  expect(changes()).toEqual(['SELECT 0', 'RPUSH l a b c', 'LPOP l 2', 'RPOPLPUSH l m']);
  expect(keyspace.dirty).toBe(6);
});

describe('encodings', () => {
  test('a list is a quicklist beyond the limit, and a listpack again at half of it', async ({ redis }) => {
    await redis.expect('CONFIG SET list-max-listpack-size 4', 'OK');
    await redis.expect('RPUSH l a b c d', 4);
    await redis.expect('OBJECT ENCODING l', 'listpack');
    await redis.expect('RPUSH l e', 5);
    await redis.expect('RPOP l 2', ['e', 'd']);
    await redis.expect('OBJECT ENCODING l', 'quicklist');
    await redis.expect('RPOP l', 'c');
    await redis.expect('OBJECT ENCODING l', 'listpack');
  });

  test('one large element makes a quicklist for as long as it is there', async ({ redis }) => {
    const large = 'x'.repeat(100_000);
    await redis.expect('RPUSH l a', 1);
    await redis.expect(['LSET', 'l', 0, large], 'OK');
    await redis.expect('OBJECT ENCODING l', 'quicklist');
    await redis.expect('RPOPLPUSH l l', large);
    await redis.expect('LSET l 0 b', 'OK');
    await redis.expect('OBJECT ENCODING l', 'listpack');
  });

  test('DEBUG QUICKLIST-PACKED-THRESHOLD decides which elements get a node of their own', async ({ redis, server }) => {
    await redis.expect('CONFIG SET list-max-listpack-size 4', 'OK');
    await redis.expect('DEBUG QUICKLIST-PACKED-THRESHOLD 3b', 'OK');
    await redis.expect('RPUSH l a bb ccc 1234 e', 5);
    const { nodes } = stored(server, 'l').quicklist;
    expect(Array.from({ length: nodes.length }, (_, node) => nodes.isOversized(node))).toEqual([
      false,
      true,
      true,
      false,
    ]);
    await redis.expectError('DEBUG QUICKLIST-PACKED-THRESHOLD 4gb', /^ERR argument must be a memory value/);
    await redis.expectError('DEBUG QUICKLIST-PACKED-THRESHOLD x', /^ERR argument must be a memory value/);
  });
});
