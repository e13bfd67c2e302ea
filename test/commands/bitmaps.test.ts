import { describe, expect } from 'vitest';
import { followChanges } from '../support/changes.js';
import { test } from '../support/server.js';

const BAD_OFFSET = 'ERR bit offset is not an integer or out of range';

describe('bits', () => {
  test('SETBIT pads with zeros, and is a change only if a bit or the length changes', async ({ redis, server }) => {
    const changes = followChanges(server);
    expect(await redis.pipeline(['SETBIT b 9 0', 'SETBIT b 9 0', 'SETBIT b 9 1', 'SETBIT b 9 1'])).toEqual([
      0, 0, 0, 1,
    ]);
    await redis.expect('GET b', '\0\x40');
    expect(changes()).toEqual(['SELECT 0', 'SETBIT b 9 0', 'SETBIT b 9 1']);
  });

  test('an integer is read as its digits', async ({ redis }) => {
    await redis.call('SET n 12');
    await redis.expect('BITCOUNT n', 6);
    await redis.expect('GETBIT n 7', 1);
    await redis.expect('SETBIT n 15 1', 0);
    await redis.expect('GET n', '13');
  });

  test('offsets end at proto-max-bulk-len, and do not wrap at 32 bits', async ({ redis }) => {
    await redis.call('SET b "\\xff"');
    await redis.expect('GETBIT b 4294967295', 0);
    await redis.expectError('SETBIT b 4294967296 1', BAD_OFFSET);
    await redis.expectError('BITFIELD b GET u8 #536870912', BAD_OFFSET);
    await redis.call('CONFIG SET proto-max-bulk-len 1gb');
    await redis.expect('GETBIT b 4294967296', 0);
  });

  test('ranges count bytes or bits, from either end', async ({ redis }) => {
    await redis.call('SET b "\\xff\\xf0\\x01"');
    await redis.expect('BITCOUNT b 1 -1', 5);
    await redis.expect('BITCOUNT b 5 -2 BIT', 7);
    await redis.expect('BITCOUNT b -9 -10', 0);
    await redis.expect('BITPOS b 0', 12);
    await redis.expect('BITPOS b 1 12 -1 BIT', 23);
    await redis.expect('BITPOS b 1 12 22 BIT', -1);
  });

  test('BITPOS finds a clear bit past the string only when no end is given', async ({ redis }) => {
    await redis.call('SET b "\\xff\\xff"');
    await redis.expect('BITPOS b 0 1', 16);
    await redis.expect('BITPOS b 0 1 -1', -1);
    await redis.expect('BITPOS none 0', 0);
  });

  test('BITOP pads shorter sources, may overwrite one, and deletes for an empty result', async ({ redis }) => {
    await redis.call('MSET a "\\x0f" b "\\x3c\\xff"');
    await redis.expect('BITOP AND out a b', 2);
    await redis.expect('GET out', '\x0c\0');
    await redis.expect('BITOP XOR a a b none', 2);
    await redis.expect('BITOP NOT a a', 2);
    await redis.expect('GET a', '\xcc\0');
    await redis.expect('BITOP OR out none', 0);
    await redis.expect('EXISTS out', 0);
  });
});

describe('BITFIELD', () => {
  test('overflow wraps, saturates or fails', async ({ redis }) => {
    await redis.expect('BITFIELD b SET i8 #1 127 INCRBY i8 8 1 GET u8 8', [0, -128, 128]);
    await redis.expect('BITFIELD b OVERFLOW SAT INCRBY i8 8 -1 OVERFLOW FAIL INCRBY u8 8 128', [-128, null]);
    await redis.expect('BITFIELD b OVERFLOW SAT SET u8 0 -1 GET u8 0', [0, 255]);
  });

  test('wide fields are exact at any offset', async ({ redis }) => {
    await redis.expect('BITFIELD b SET i64 3 9223372036854775807 INCRBY i64 3 1', [0, -(2n ** 63n)]);
    await redis.expect('BITFIELD b OVERFLOW SAT INCRBY u63 3 9223372036854775807', [2n ** 63n - 1n]);
    await redis.expect('BITFIELD_RO b GET i64 3 GET u3 0 GET u40 1000', [-2, 0, 0]);
  });

  test('a bad clause, even the last, changes nothing', async ({ redis }) => {
    await redis.expectError('BITFIELD b SET u8 0 1 GET u64 0', /^ERR Invalid bitfield type/);
    await redis.expectError('BITFIELD b SET u8 0 1 OVERFLOW never', 'ERR Invalid OVERFLOW type specified');
    await redis.expectError('BITFIELD_RO b SET u8 0 1', 'ERR BITFIELD_RO only supports the GET subcommand');
    await redis.expect('BITFIELD b GET u8 0', [0]);
    await redis.expect('EXISTS b', 0);
  });

  test('padding reaches replicas even when every write fails', async ({ redis, server }) => {
    const changes = followChanges(server);
    const command = 'BITFIELD b OVERFLOW FAIL SET u2 8 9';
    expect(await redis.pipeline([command, command, 'GET b'])).toEqual([[null], [null], '\0\0']);
    expect(changes()).toEqual(['SELECT 0', command]);
  });
});
