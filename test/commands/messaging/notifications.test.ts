import { expect } from 'vitest';
import { connectResp3, pushesSoFar } from '../../support/pushes.js';
import { ErrorReply } from '../../support/resp-client.js';
import { test } from '../../support/server.js';
import { until } from '../../support/until.js';

function listen(server, letters) {
  return connectResp3(server, ['CONFIG', 'SET', 'notify-keyspace-events', letters], 'PSUBSCRIBE __key*');
}

async function heard(listener) {
  return (await pushesSoFar(listener)).map(([, , channel, message]) => `${channel} ${message}`);
}

test('the setting reads back in a fixed order, and refuses unknown letters', async ({ redis }) => {
  for (const [given, shown] of Object.entries({ KA: 'AK', EKlg: 'glKE', mEdtexzhsl$g: 'AEm', nA: 'An', '': '' })) {
    await redis.expect(['CONFIG', 'SET', 'notify-keyspace-events', given], 'OK');
    await redis.expect('CONFIG GET notify-keyspace-events', ['notify-keyspace-events', shown]);
  }
  await redis.expectError('CONFIG SET notify-keyspace-events KQ', /Invalid event class character/);
});

test('the keyspace is listened to only while something could be published', async ({ server, redis }) => {
  for (const [letters, active] of Object.entries({ KE: false, Kg: true, A: false, Em: true, '': false })) {
    await redis.call(['CONFIG', 'SET', 'notify-keyspace-events', letters]);
    expect(server.core.keyspace.events.notification.active, letters).toBe(active);
  }
});

test('an event goes to the channel of its key and then to its own, for keys of any length', async ({
  server,
  redis,
}) => {
  const listener = await listen(server, 'KEA');
  await redis.call('SELECT 11');
  for (const key of ['', 'k\xff', 'k'.repeat(494), 'k'.repeat(5000)]) {
    await redis.call(['SET', key, 'v']);
    expect(await heard(listener)).toEqual([`__keyspace@11__:${key} set`, `__keyevent@11__:set ${key}`]);
  }
});

test.for([
  ['g', ['del']],
  ['$', ['set']],
  ['l', ['rpush']],
  ['m', ['keymiss']],
  ['n', ['new', 'new']],
  ['A', ['set', 'del', 'rpush']],
])('the class %s selects its events alone', async ([letter, events], { server, redis }) => {
  const listener = await listen(server, `K${letter}`);
  await redis.pipeline(['GET k', 'SET k v', 'DEL k', 'RPUSH k e']);
  expect(await heard(listener)).toEqual(events.map((event) => `__keyspace@0__:k ${event}`));
});

test('expiry and eviction are published', async ({ server, redis }) => {
  const listener = await listen(server, 'Exe');
  await redis.pipeline(['SET brief v PX 1', 'SET lasting v']);
  await until(async () => (await redis.call('DBSIZE')) === 1);
  await redis.pipeline(['CONFIG SET maxmemory-policy allkeys-random maxmemory 1', 'PING']);
  expect(await heard(listener)).toEqual(['__keyevent@0__:expired brief', '__keyevent@0__:evicted lasting']);
});

test('a notification outlasts the failure of the command that caused it', async ({ server }) => {
  const listener = await listen(server, 'Km');
  await listener.call('RPUSH list e');
  expect(await listener.call('LCS missing list')).toBeInstanceOf(ErrorReply);
  expect(await heard(listener)).toEqual(['__keyspace@0__:missing keymiss']);
});
