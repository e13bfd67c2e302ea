import { expect } from 'vitest';
import { followChanges } from '../../support/changes.js';
import { contentsOf } from '../../support/contents.js';
import { bytes, everyEncoding, FAR, payload, string } from '../../support/rdb.js';
import { test } from '../../support/server.js';

const HELLO = payload(0, string('hello')).toString('latin1');

test('every value comes back from its dump as it was', async ({ redis }) => {
  await redis.pipeline(everyEncoding());
  const before = await contentsOf(redis);
  for (const key of await redis.call('KEYS *')) {
    const asked = ['DUMP', 'PEXPIRETIME'].map((command) => [command, key]);
    const [dump, deadline, encoding] = await redis.pipeline([...asked, ['OBJECT', 'ENCODING', key]]);
    await redis.expect(['RESTORE', key, Math.max(0, deadline), dump, 'REPLACE', 'ABSTTL'], 'OK');
    await redis.expect(['OBJECT', 'ENCODING', key], encoding);
  }
  expect(await contentsOf(redis)).toEqual(before);
  await redis.expect('DUMP missing', null);
});

test('a refused RESTORE changes nothing', async ({ server, redis }) => {
  await redis.call('SET k old');
  const changes = followChanges(server);
  const refuses = (words, message) => redis.expectError(['RESTORE', 'k', ...words], message);
  await refuses([0, HELLO], 'BUSYKEY Target key name already exists.');
  await refuses([-1, HELLO, 'REPLACE'], 'ERR Invalid TTL value, must be >= 0');
  await refuses([0, HELLO, 'IDLETIME', -1], 'ERR Invalid IDLETIME value, must be >= 0');
  await refuses([0, HELLO, 'FREQ', 256], 'ERR Invalid FREQ value, must be >= 0 and <= 255');
  await refuses([0, HELLO, 'FREQ', 1, 'IDLETIME', 1], 'ERR syntax error');
  await refuses([0, bytes('x', HELLO), 'REPLACE'], 'ERR DUMP payload version or checksum are wrong');
  await refuses([0, payload(2, 2, string('a'), string('a')), 'REPLACE'], 'ERR Bad data format');
  await refuses([0, payload(2, 0), 'REPLACE'], 'ERR Bad data format');
  await redis.expect('GET k', 'old');
  expect(changes()).toEqual([]);
});

test('a time to live is propagated as a deadline, and one in the past as a deletion', async ({ server, redis }) => {
  const changes = followChanges(server);
  await redis.expect(['RESTORE', 'k', 500_000, HELLO, 'REPLACE'], 'OK');
  const deadline = await redis.call('PEXPIRETIME k');
  await redis.expect(['RESTORE-ASKING', 'other', FAR, HELLO, 'ABSTTL'], 'OK');
  await redis.expect(['RESTORE', 'k', 1, HELLO, 'ABSTTL', 'REPLACE'], 'OK');
  await redis.expect(['RESTORE', 'k', 1, HELLO, 'ABSTTL'], 'OK');
  await redis.expect('EXISTS k', 0);
  expect(changes()).toEqual([
    'SELECT 0',
    `RESTORE k ${deadline} ${HELLO} REPLACE ABSTTL`,
    `RESTORE-ASKING other ${FAR} ${HELLO} ABSTTL`,
    'DEL k',
  ]);
});

test('IDLETIME and FREQ set the usage of the key', async ({ redis }) => {
  await redis.call(['RESTORE', 'k', 0, HELLO, 'IDLETIME', 1000]);
  expect(await redis.call('OBJECT IDLETIME k')).toBeGreaterThanOrEqual(1000);
  await redis.call('CONFIG SET maxmemory-policy allkeys-lfu lfu-decay-time 0');
  await redis.call(['RESTORE', 'k', 0, HELLO, 'FREQ', 100, 'REPLACE']);
  await redis.expect('OBJECT FREQ k', 100);
});

test('a restored list serves a blocked client', async ({ server, redis }) => {
  const waiter = await server.connect();
  waiter.send('BLPOP k 0');
  await server.untilBlocked();
  await redis.expect(['RESTORE', 'k', 0, payload(1, 1, string('a'))], 'OK');
  expect(await waiter.read()).toEqual(['k', 'a']);
});
