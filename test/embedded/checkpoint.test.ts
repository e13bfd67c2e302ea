import { expect } from 'vitest';
import { Chance } from '../support/chance.js';
import { Push } from '../support/resp-client.js';
import { until } from '../support/until.js';
import { fillEveryType } from '../support/workload.js';
import { connect, embed, NOON, test, untilBlocked } from './support.js';

const LIBRARY =
  "#!lua name=lib\nredis.register_function{function_name='answer', callback=function() return 42 end, flags={'no-writes'}}";
const DEBUGGING = { 'enable-debug-command': 'yes' };

function fill(server) {
  const chance = new Chance(1);
  for (const size of [3, 200]) for (const words of fillEveryType(chance, size, size)) server.call(...words);
  server.call('HEXPIRE', 'hash:3', 5000, 'FIELDS', 1, 'm0');
  server.call('EXPIRE', 'list:3', 5000);
  server.call('COPY', 'zset:200', 'elsewhere', 'DB', 3);
  server.call('FUNCTION', 'LOAD', LIBRARY);
}

test('restore brings back keys, functions and the clock, again and again, whatever rdb-version says', async () => {
  const server = await embed({ config: { ...DEBUGGING, 'rdb-version': 10 } });
  const redis = await connect(server);
  server.clock.freeze(NOON);
  fill(server);
  const digest = server.call('DEBUG', 'DIGEST');
  const saved = server.checkpoint();
  for (let round = 0; round < 2; round++) {
    server.clock.advance(5_000_001);
    await redis.pipeline(['DEL set:3', 'SET new v', 'FUNCTION FLUSH']);
    server.restore(saved);
    const replies = await redis.pipeline(['DEBUG DIGEST', 'FCALL answer 0', 'TTL list:3', 'HTTL hash:3 FIELDS 1 m0']);
    expect(replies).toEqual([digest, 42, 5000, [5000]]);
  }
});

test('a clock that was running is taken back by what it was advanced', ({ server }) => {
  server.call('SET', 'k', 'v', 'EX', 3600);
  const saved = server.checkpoint();
  server.clock.advance(3_600_001);
  expect(server.call('GET', 'k')).toBe(null);
  server.restore(saved);
  expect(server.call('GET', 'k')).toBe('v');
});

test('a checkpoint goes into any server that has its databases', async ({ server }) => {
  fill(server);
  const [other, small] = [await embed(), await embed({ config: { databases: 3 } })];
  other.restore(server.checkpoint());
  expect(other.call('LLEN', 'list:200')).toBe(200);
  expect(() => small.restore(server.checkpoint())).toThrow('The checkpoint needs 4 databases');
  expect(() => other.restore({})).toThrow('That is not a checkpoint');
  expect(other.call('LLEN', 'list:200')).toBe(200);
});

test('restore tells those who watch, track or wait', async ({ server, redis }) => {
  server.call('RPUSH', 'list', 'a');
  server.call('SET', 'comes', 'v');
  const saved = server.checkpoint();
  server.call('FLUSHALL');
  server.call('SET', 'goes', 'v');
  const watchers = [await connect(server), await connect(server), await connect(server)];
  for (const [index, key] of ['comes', 'goes', 'never'].entries())
    await watchers[index].pipeline([`WATCH ${key}`, 'MULTI']);
  const tracker = await connect(server);
  await tracker.pipeline(['HELLO 3', 'CLIENT TRACKING ON', 'GET goes']);
  redis.send('BLPOP list 0');
  await untilBlocked(server);
  server.restore(saved);
  expect(await redis.read()).toEqual(['list', 'a']);
  expect(await Promise.all(watchers.map((watcher) => watcher.call('EXEC')))).toEqual([null, null, []]);
  expect(await tracker.read()).toEqual(new Push(['invalidate', null]));
});

test('reset empties data, scripts and faults, and returns to the real time', async ({ server, redis }) => {
  fill(server);
  const sha = server.call('SCRIPT', 'LOAD', 'return 1');
  const reader = await connect(server);
  reader.send('XREADGROUP GROUP group c BLOCK 0 STREAMS stream:3 >');
  await untilBlocked(server);
  await redis.pipeline(['WATCH list:3', 'MULTI']);
  server.faults.fail('DBSIZE', 'ERR no');
  server.clock.freeze(NOON);
  server.reset();
  expect(await redis.pipeline(['EXEC', 'DBSIZE', `SCRIPT EXISTS ${sha}`, 'FUNCTION LIST'])).toEqual([null, 0, [0], []]);
  expect((await reader.read()).message).toMatch(/^NOGROUP/);
  expect(Math.abs(server.clock.now() - Date.now())).toBeLessThan(60_000);
  expect(server.instance.core.keyspace.storage.arena.usedBytes).toBe(0);
});

test('the AOF follows restore and reset', async () => {
  const server = await embed({ config: { ...DEBUGGING, appendonly: true } });
  fill(server);
  const digest = server.call('DEBUG', 'DIGEST');
  const saved = server.checkpoint();
  server.reset();
  await server.restart();
  expect([server.call('DBSIZE'), server.call('FUNCTION', 'LIST')]).toEqual([0, []]);
  server.call('SET', 'other', 'v');
  server.restore(saved);
  await server.restart();
  expect([server.call('DEBUG', 'DIGEST'), server.call('FCALL', 'answer', 0)]).toEqual([digest, 42]);
});

test('a replica follows restore and reset, refuses its own, and is no source of events', async () => {
  const master = await embed({ config: { ...DEBUGGING, 'repl-diskless-sync-delay': 0 } });
  const replica = await embed({ config: DEBUGGING });
  const digests = () => [master, replica].map((server) => server.call('DEBUG', 'DIGEST'));
  const caughtUp = () => until(() => new Set(digests()).size === 1);
  const names = [];
  replica.on('command', ({ name }) => names.push(name));
  fill(master);
  const saved = master.checkpoint();
  replica.call('REPLICAOF', master.host, master.port);
  await until(() => replica.call('INFO', 'replication').includes('master_link_status:up'));
  master.reset();
  await caughtUp();
  master.restore(saved);
  await caughtUp();
  expect([replica.call('FCALL_RO', 'answer', 0), replica.call('LLEN', 'list:200'), names]).toEqual([42, 200, []]);
  expect(() => replica.restore(saved)).toThrow(/^READONLY/);
  expect(() => replica.reset()).toThrow(/^READONLY/);
});
