import { describe, expect } from 'vitest';
import { followChanges } from '../support/changes.js';
import { test } from '../support/server.js';

const WRONG_TYPE = /^WRONGTYPE/;
const sequence = (count, prefix = '') => Array.from({ length: count }, (_, index) => `${prefix}${index}`);
const SAMPLES = { intset: sequence(40), listpack: sequence(40, 'm'), hashtable: sequence(40, 'm'.repeat(64)) };

describe('encodings', () => {
  test('an intset is sorted, and becomes a listpack at its first other member', async ({ redis }) => {
    await redis.expect('SADD s 5 -9223372036854775808 70000 5', 3);
    await redis.expect('OBJECT ENCODING s', 'intset');
    await redis.expect('SMISMEMBER s 5 05 +5', [1, 0, 0]);
    await redis.expect('SADD s 05', 1);
    await redis.expect('OBJECT ENCODING s', 'listpack');
    await redis.expect('SMEMBERS s', ['-9223372036854775808', '5', '70000', '05']);
  });

  test.for([
    ['intset', sequence(512), '512'],
    ['intset', sequence(128), 'text'],
    ['listpack', sequence(128, 'm'), 'text'],
    ['listpack', ['x'.repeat(64)], 'x'.repeat(65)],
  ])('a full %s becomes a hashtable for good', async ([encoding, members, extra], { redis }) => {
    await redis.expect(['SADD', 's', ...members], members.length);
    await redis.expect('OBJECT ENCODING s', encoding);
    await redis.expect(['SADD', 's', extra], 1);
    await redis.expect(['SREM', 's', extra], 1);
    await redis.expect('OBJECT ENCODING s', 'hashtable');
    await redis.expect('COPY s twin', 1);
    await redis.expect(['SREM', 's', ...members], members.length);
    await redis.expect('EXISTS s', 0);
    await redis.expectUnordered('SMEMBERS twin', members);
  });

  test('an intersection of integers is stored as an intset, whatever its sources are', async ({ redis }) => {
    await redis.call(['SADD', 'a', 3, 1, ...sequence(200, 'a')]);
    await redis.call(['SADD', 'b', 3, 1, ...sequence(200, 'b')]);
    await redis.expect('SINTERSTORE a a b', 2);
    await redis.expect('OBJECT ENCODING a', 'intset');
    await redis.expect('SMEMBERS a', ['1', '3']);
  });

  test('popping nearly all of a hashtable leaves a listpack', async ({ redis }) => {
    await redis.call(['SADD', 's', ...sequence(200, 'm')]);
    await redis.call('SPOP s 190');
    await redis.expect('OBJECT ENCODING s', 'listpack');
    await redis.expect('SCARD s', 10);
  });
});

describe('several sets', () => {
  test('a missing key is an empty set, and an empty result deletes the destination', async ({ redis }) => {
    await redis.pipeline(['SADD a 1 2 x', 'SADD b 2 3 x', 'SET out text EX 1000']);
    await redis.expectUnordered('SINTER a b a', ['2', 'x']);
    await redis.expectUnordered('SUNION a none b', ['1', '2', '3', 'x']);
    await redis.expect('SDIFF a none b', ['1']);
    await redis.expect('SDIFF a b a', []);
    await redis.expect('SINTERCARD 2 a b LIMIT 1', 1);
    await redis.expect('SUNIONSTORE out a b', 4);
    await redis.expect('TTL out', -1);
    await redis.expect('SINTERSTORE out a none', 0);
    await redis.expect('EXISTS out', 0);
  });

  test('a large set less many small ones keeps the rest', async ({ redis }) => {
    await redis.pipeline([['SADD', 'all', ...sequence(600)], ...sequence(5).map((n) => `SADD s${n} ${n} x`)]);
    await redis.expectUnordered(['SDIFF', 'all', ...sequence(5, 's')], sequence(600).slice(5));
  });

  test('a key of another type fails the command before anything changes', async ({ redis }) => {
    await redis.pipeline(['SADD s a', 'SET text v']);
    await redis.expectError('SMOVE s text a', WRONG_TYPE);
    await redis.expectError('SINTERSTORE s none text', WRONG_TYPE);
    await redis.expect('SMEMBERS s', ['a']);
  });

  test('SMOVE makes the destination only if it moves something', async ({ redis }) => {
    await redis.call('SADD s a');
    await redis.expect('SMOVE s t b', 0);
    await redis.expect('SMOVE s s a', 1);
    await redis.expect('KEYS *', ['s']);
    await redis.expect('SMOVE s t a', 1);
    await redis.expect('KEYS *', ['t']);
  });
});

describe.for(Object.keys(SAMPLES))('random members of a %s', (encoding) => {
  const members = SAMPLES[encoding];

  test.for([3, 30, -30])('are all equally likely with a count of %i', async (count, { redis }) => {
    await redis.call(['SADD', 's', ...members]);
    await redis.expect('OBJECT ENCODING s', encoding);
    const replies = await redis.pipeline(Array(6000 / Math.abs(count)).fill(`SRANDMEMBER s ${count}`));
    if (count > 0) expect(replies.filter((reply) => new Set(reply).size !== count)).toEqual([]);
    const picks = replies.flat();
    const expected = 6000 / members.length;
    const deviations = members.map((member) => (picks.filter((pick) => pick === member).length - expected) ** 2);
    // Chi-squared with 39 degrees of freedom passes 80 once in ten thousand seeds.
    expect(deviations.reduce((sum, square) => sum + square / expected, 0)).toBeLessThan(80);
  });

  test('are each popped once, and propagate as what was removed', async ({ redis, server }) => {
    await redis.call(['SADD', 's', ...members]);
    const changes = followChanges(server);
    const [one, few, many, rest] = await redis.pipeline(['SPOP s', 'SPOP s 3', 'SPOP s 30', 'SPOP s 7']);
    expect([one, ...few, ...many, ...rest].sort()).toEqual(members.toSorted());
    const removals = [[one], few, many].map((popped) => `SREM s ${popped.join(' ')}`);
    expect(changes()).toEqual(['SELECT 0', ...removals, 'DEL s']);
    expect(server.core.keyspace.dirty).toBe(members.length * 2);
  });
});

test('a large SPOP propagates in batches, as one transaction', async ({ redis, server }) => {
  await redis.call(['SADD', 's', ...sequence(3000)]);
  const changes = followChanges(server);
  await redis.call('SPOP s 2049');
  const batches = changes().filter((line) => !line.startsWith('SELECT'));
  expect(batches.map((line) => line.split(' ').length)).toEqual([1, 1026, 1026, 3, 1]);
});

test('counts are checked as in Redis', async ({ redis }) => {
  await redis.expectError('SPOP s -1', 'ERR value is out of range, must be positive');
  await redis.expectError('SRANDMEMBER s x y', 'ERR syntax error');
  await redis.expectError('SRANDMEMBER s -9223372036854775808', /must between -9223372036854775807 and/);
  await redis.expect('SRANDMEMBER s -5', []);
});

test('endless repeats end at the output limit', async ({ redis, server }) => {
  await redis.pipeline(['SADD s a', ['CONFIG', 'SET', 'client-output-buffer-limit', 'normal 1mb 0 0']]);
  redis.send('SRANDMEMBER s -9223372036854775807');
  await redis.closed();
  await (await server.connect()).expect('SCARD s', 1);
});

test('SSCAN walks a hashtable in steps, and a small set at once', async ({ redis }) => {
  await redis.pipeline([['SADD', 'big', ...sequence(300, 'm')], 'SADD small 3 12 1']);
  await redis.expect('SSCAN small 7 COUNT 1 MATCH 1*', ['0', ['1', '12']]);
  const steps = [await redis.call('SSCAN big 0')];
  while (steps.at(-1)[0] !== '0') steps.push(await redis.call(['SSCAN', 'big', steps.at(-1)[0]]));
  expect(steps.length).toBeGreaterThan(10);
  expect(steps.flatMap(([, found]) => found).sort()).toEqual(sequence(300, 'm').sort());
});
