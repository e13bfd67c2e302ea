import { expect } from 'vitest';
import { Args } from '../../src/protocol/args.js';
import { followChanges } from '../support/changes.js';
import { ErrorReply, inPairs } from '../support/resp-client.js';
import { test as base } from '../support/server.js';

const NO_GROUP = "NOGROUP No such key 's' or consumer group 'g' in XREADGROUP with GROUP option";
const entry = (id) => [id, ['f', 'v']];
const firstOf = async (redis, command) => Object.fromEntries(inPairs((await redis.call(command))[0]));

/** The stream `s` has the entries 1 to 3, all new to its group `g`. */
const test = base.extend({
  redis: async ({ server }, use) => {
    const redis = await server.connect();
    await redis.pipeline(['XADD s 1 f v', 'XADD s 2 f v', 'XADD s 3 f v', 'XGROUP CREATE s g 0']);
    await use(redis);
  },
});

test('an entry goes to one consumer, and is pending until it is acknowledged', async ({ redis }) => {
  await redis.expect('XREADGROUP GROUP g bob COUNT 2 STREAMS s >', [['s', [entry('1-0'), entry('2-0')]]]);
  await redis.expect('XREADGROUP GROUP g ann STREAMS s >', [['s', [entry('3-0')]]]);
  await redis.expectError('XACK s g 1 x', /Invalid stream ID/);
  await redis.expect('XACK s g 1 1 3', 2);
  await redis.expect('XPENDING s g', [1, '2-0', '2-0', [['bob', '1']]]);
  await redis.expect('XDEL s 2', 1);
  await redis.expect('XREADGROUP GROUP g bob STREAMS s 0', [['s', [['2-0', null]]]]);
});

test('an error for a later key delivers nothing', async ({ redis }) => {
  await redis.expectError('XREADGROUP GROUP g bob STREAMS s none > >', /^NOGROUP No such key 'none'/);
  expect(await firstOf(redis, 'XINFO GROUPS s')).toMatchObject({ consumers: 0, pending: 0, lag: 3 });
});

test('the lag is unknown while a deleted entry lies ahead', async ({ redis }) => {
  await redis.pipeline(['XREADGROUP GROUP g bob COUNT 1 STREAMS s >', 'XDEL s 2']);
  expect(await firstOf(redis, 'XINFO GROUPS s')).toMatchObject({ 'entries-read': 1, lag: null });
  await redis.call('XGROUP SETID s g $');
  expect(await firstOf(redis, 'XINFO GROUPS s')).toMatchObject({ 'entries-read': null, lag: 0 });
});

test('a consumer is active only once it was given an entry', async ({ redis }) => {
  await redis.call('XREADGROUP GROUP g bob STREAMS s 0');
  expect((await firstOf(redis, 'XINFO CONSUMERS s g')).inactive).toBe(-1);
  await redis.call('XREADGROUP GROUP g bob STREAMS s >');
  expect((await firstOf(redis, 'XINFO CONSUMERS s g')).inactive).toBeGreaterThanOrEqual(0);
});

test('claims take only idle entries, and forget deleted ones', async ({ redis }) => {
  await redis.pipeline(['XREADGROUP GROUP g bob STREAMS s >', 'XCLAIM s g bob 0 3 TIME 1 JUSTID', 'XDEL s 1']);
  await redis.expect('XAUTOCLAIM s g ann 9999999 - COUNT 1', ['2-0', [], ['1-0']]);
  await redis.expect('XAUTOCLAIM s g ann 9999999 2', ['0-0', [entry('3-0')], []]);
  await redis.expect('XPENDING s g - + 9 ann', [['3-0', 'ann', expect.any(Number), 2]]);
});

test('waiting consumers are served in turn', async ({ server, redis }) => {
  const readers = [await server.connect(), await server.connect()];
  await redis.call('XGROUP SETID s g $');
  for (const [index, reader] of readers.entries()) {
    reader.send(`XREADGROUP GROUP g c${index} BLOCK 0 STREAMS s >`);
    await server.untilBlocked(index + 1);
  }
  await redis.pipeline(['XADD s 4 f v', 'XADD s 5 f v']);
  expect(await readers[0].read()).toEqual([['s', [entry('4-0')]]]);
  expect(await readers[1].read()).toEqual([['s', [entry('5-0')]]]);
});

for (const [command, error] of [
  ['XGROUP DESTROY s g', NO_GROUP],
  ['DEL s', NO_GROUP],
  ['FLUSHALL', NO_GROUP],
  ['SET s text', 'WRONGTYPE Operation against a key holding the wrong kind of value'],
]) {
  test(`${command} ends a consumer's wait with an error`, async ({ server, redis }) => {
    const reader = await server.connect();
    await redis.call('XGROUP SETID s g $');
    reader.send('XREADGROUP GROUP g bob BLOCK 0 STREAMS s >');
    await server.untilBlocked();
    await redis.call(command);
    expect(await reader.read()).toEqual(new ErrorReply(error));
  });
}

test('reads and claims are propagated as their outcome', async ({ server, redis }) => {
  const follow = followChanges(server);
  const changes = async (command) => {
    await redis.call(command);
    return follow().map((line) => line.replace(/TIME \d{13}/, 'TIME now'));
  };
  expect(await changes('XREADGROUP GROUP g bob COUNT 1 STREAMS s >')).toEqual([
    'MULTI',
    'SELECT 0',
    'XCLAIM s g bob 0 1-0 TIME now RETRYCOUNT 1 FORCE JUSTID LASTID 1-0',
    'XGROUP SETID s g 1-0 ENTRIESREAD 1',
    'EXEC',
  ]);
  expect(await changes('XREADGROUP GROUP g ann COUNT 1 NOACK STREAMS s >')).toEqual([
    'MULTI',
    'XGROUP CREATECONSUMER s g ann',
    'XGROUP SETID s g 2-0 ENTRIESREAD 2',
    'EXEC',
  ]);
  expect(await changes('XAUTOCLAIM s g ann 0 -')).toEqual([
    'XCLAIM s g ann 0 1-0 TIME now RETRYCOUNT 2 FORCE JUSTID LASTID 2-0',
  ]);
  expect(await changes('XCLAIM s g ann 0 9 LASTID 3')).toEqual(['XGROUP SETID s g 3-0 ENTRIESREAD 2']);
  expect(await changes('XREADGROUP GROUP g new STREAMS s >')).toEqual([]);
});

test("WATCH sees new entries, but not a group's bookkeeping", async ({ redis }) => {
  const outcome = async (command) => (await redis.pipeline(['WATCH s', command, 'MULTI', 'EXEC']))[3];
  expect(await outcome('XREADGROUP GROUP g bob STREAMS s >')).toEqual([]);
  expect(await outcome('XACK s g 1')).toEqual([]);
  expect(await outcome('XADD s 4 f v')).toBe(null);
});

test('each change has its keyspace event', async ({ server, redis }) => {
  const events = [];
  server.core.keyspace.events.notification.listen((_db, _key, _class, event) => events.push(event));
  await redis.pipeline(['XADD s MAXLEN 3 4 f v', 'XREADGROUP GROUP g bob STREAMS s >', 'XACK s g 2', 'XDEL s 2']);
  await redis.pipeline(['XSETID s 9', 'XGROUP DELCONSUMER s g bob', 'XGROUP CREATE t g $ MKSTREAM']);
  expect(events.join(' ')).toBe('xadd xtrim xgroup-createconsumer xdel xsetid xgroup-delconsumer new xgroup-create');
});

test('a group or consumer called STREAMS is not taken for the start of the keys', ({ server }) => {
  const args = Args.of('XREADGROUP COUNT 1 GROUP streams streams STREAMS a b > >'.split(' '));
  const keys = server.core.commands.named('xreadgroup').keysOf(args);
  expect(keys.map(({ index }) => args.text(index))).toEqual(['a', 'b']);
});
