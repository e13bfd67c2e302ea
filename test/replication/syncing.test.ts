import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { Chance } from '../support/chance.js';
import { until } from '../support/until.js';
import { fillEveryType, randomWrite } from '../support/workload.js';
import { expectSameData, syncCounts, test, untilInfo, untilInSync, untilLogged } from './support.js';

const LIBRARY =
  "#!lua name=library\nredis.register_function{function_name='one', callback=function() return 1 end, flags={'no-writes'}}";

test.for([
  ['yes', 'disabled'],
  ['no', 'on-empty-db'],
  ['yes', 'swapdb'],
])('writes during a full sync all arrive (diskless sync %s, load %s)', async ([diskless, load], { node }) => {
  const chance = new Chance(7);
  const master = await node('--repl-diskless-sync', diskless, '--rdb-key-save-delay', '2000');
  await master.redis.pipeline([...fillEveryType(chance, 'a', 5), ...fillEveryType(chance, 'b', 200)]);
  await master.redis.call(['FUNCTION', 'LOAD', LIBRARY]);
  const replica = await node('--replicaof', '127.0.0.1', String(master.port), '--repl-diskless-load', load);
  do await master.redis.pipeline(Array.from({ length: 20 }, () => randomWrite(chance, ['a', 'b'], 200)));
  while ((await replica.redis.info('master_link_status')) !== 'up');
  await expectSameData(master.redis, replica.redis);
  await replica.redis.expect('FCALL one 0', 1);
  expect(await replica.redis.info('unexpected_error_replies')).toBe('0');
  expect(readdirSync(replica.folder)).toEqual(load === 'disabled' ? ['dump.rdb'] : []);
});

test('one snapshot serves all the replicas that wait', async ({ node }) => {
  const master = await node('--repl-diskless-sync-delay', '600', '--repl-diskless-sync-max-replicas', '2');
  await master.redis.call('DEBUG POPULATE 1000');
  const first = await node('--replicaof', '127.0.0.1', String(master.port));
  await untilLogged(master, 'Delay next BGSAVE');
  expect(await master.redis.info('slave0')).toContain('state=wait_bgsave');
  const second = await node('--replicaof', '127.0.0.1', String(master.port));
  await expectSameData(master.redis, first.redis, second.redis);
  expect(master.logLines.filter((line) => line.startsWith('Starting BGSAVE for SYNC'))).toHaveLength(1);
});

test('a replica joins a snapshot that is on its way to the disk', async ({ node }) => {
  const master = await node('--repl-diskless-sync', 'no', '--rdb-key-save-delay', '9000000');
  await master.redis.call('DEBUG POPULATE 100');
  const first = await node('--replicaof', '127.0.0.1', String(master.port));
  await untilInfo(master.redis, 'rdb_bgsave_in_progress', 1);
  await master.redis.call('INCR n');
  const second = await node('--replicaof', '127.0.0.1', String(master.port));
  await untilLogged(master, 'Waiting for end of BGSAVE');
  await master.redis.call('CONFIG SET rdb-key-save-delay 0');
  await expectSameData(master.redis, first.redis, second.redis);
  expect(await master.redis.info('rdb_saves')).toBe('1');
});

test('rdb-del-sync-files leaves no file on either side', async ({ node, replicaOf }) => {
  const master = await node('--repl-diskless-sync', 'no', '--rdb-del-sync-files', 'yes');
  const replica = await replicaOf(master, '--rdb-del-sync-files', 'yes');
  expect([master, replica].map(({ folder }) => existsSync(join(folder, 'dump.rdb')))).toEqual([false, false]);
});

test('a cut link resumes in the database that it had selected', async ({ master, replica }) => {
  await master.redis.pipeline(['SELECT 3', 'SET a 1']);
  await untilInSync(master.redis, replica.redis);
  await master.redis.pipeline(['CLIENT KILL TYPE replica', 'SET b 2']);
  await expectSameData(master.redis, replica.redis);
  expect(await syncCounts(master.redis)).toEqual({ full: 1, partial: 1 });
});

test('a replica that has missed more than the backlog syncs in full', async ({ master, replica }) => {
  await master.redis.call('CONFIG SET repl-backlog-size 16kb');
  await master.redis.pipeline(['CLIENT KILL TYPE replica', ['SET', 'k', 'x'.repeat(20_000)]]);
  await expectSameData(master.redis, replica.redis);
  expect(await syncCounts(master.redis)).toEqual({ full: 2, partial: 0 });
});

test('after a promotion the old master and its other replica resume', async ({ master, replica, replicaOf }) => {
  const other = await replicaOf(master);
  await master.redis.call('SET k 1');
  await untilInSync(master.redis, replica.redis, other.redis);
  await replica.redis.pipeline(['REPLICAOF NO ONE', 'INCR k']);
  for (const { redis } of [master, other]) await redis.call(['REPLICAOF', '127.0.0.1', replica.port]);
  await expectSameData(replica.redis, master.redis, other.redis);
  expect(await syncCounts(replica.redis)).toEqual({ full: 0, partial: 2 });
});

test.for([
  ['before it steps down', (follow) => ['SET lost 1', follow]],
  ['in the transaction in which it steps down', (follow) => ['MULTI', 'SET lost 1', follow, 'SET also 1', 'EXEC']],
])('an old master that wrote %s syncs in full', async ([, commands], { master, replica }) => {
  await replica.redis.call('REPLICAOF NO ONE');
  await master.redis.pipeline(commands(['REPLICAOF', '127.0.0.1', replica.port]));
  await expectSameData(replica.redis, master.redis);
  expect(await syncCounts(replica.redis)).toEqual({ full: 1, partial: 0 });
});

test("a chain carries its master's stream, and none of the middle's own writes", async ({
  master,
  replica,
  replicaOf,
}) => {
  await master.redis.pipeline(['SELECT 5', 'SET a 1']);
  await untilInSync(master.redis, replica.redis);
  const last = await replicaOf(replica);
  await replica.redis.pipeline(['CONFIG SET replica-read-only no', 'SET own 1']);
  await master.redis.pipeline(['MULTI', 'INCR a', 'INCR b', 'EXEC']);
  await expectSameData(master.redis, last.redis);
});

test('a replica resumes from its RDB file after a restart', async ({ master, replica, replicaOf }) => {
  await master.redis.pipeline(['SELECT 2', 'INCR n']);
  await untilInSync(master.redis, replica.redis);
  replica.core.lifecycle.shutDown({ save: true });
  await master.redis.call('INCR n');
  const again = await replicaOf(master, '--dir', replica.folder);
  await expectSameData(master.redis, again.redis);
  expect(await syncCounts(master.redis)).toEqual({ full: 1, partial: 1 });
});

test('a restarted master lets its replica resume, and tells it what has expired', async ({ master, replica, node }) => {
  await master.redis.pipeline(['DEBUG SET-ACTIVE-EXPIRE 0', 'SET kept 1', 'SET brief 1 PX 1']);
  await untilInSync(master.redis, replica.redis);
  await until(async () => (await replica.redis.call('EXISTS brief')) === 0);
  master.core.lifecycle.shutDown({ save: true, now: true });
  const again = await node('--dir', master.folder);
  await replica.redis.call(['REPLICAOF', '127.0.0.1', again.port]);
  await untilInSync(again.redis, replica.redis);
  await replica.redis.expect('DBSIZE', 1);
  expect(await syncCounts(again.redis)).toEqual({ full: 0, partial: 1 });
});

test('the file that FLUSHALL writes names no position', async ({ master, replica: _replica, node }) => {
  await master.redis.pipeline([['CONFIG', 'SET', 'save', '900 1'], 'SET k 1', 'FLUSHALL']);
  const again = await node('--dir', master.folder);
  expect(await again.redis.info('second_repl_offset')).toBe('-1');
});

test("a full sync rewrites the replica's AOF", async ({ master, node }) => {
  await master.redis.call('SET new 1');
  const replica = await node('--appendonly', 'yes', '--appendfsync', 'always');
  await replica.redis.pipeline(['SET old 1', ['REPLICAOF', '127.0.0.1', master.port]]);
  await untilInSync(master.redis, replica.redis);
  await master.redis.call('SET later 1');
  await master.redis.expect('WAITAOF 0 1 0', [0, 1]);
  replica.core.lifecycle.stop();
  const again = await node('--dir', replica.folder, '--appendonly', 'yes');
  await again.redis.expectUnordered('KEYS *', ['new', 'later']);
});

test('a replica logs in as masteruser', async ({ master, replicaOf }) => {
  await master.redis.call('ACL SETUSER link on >secret +psync +replconf +ping');
  await master.redis.call('CONFIG SET requirepass other');
  const replica = await replicaOf(master, '--masteruser', 'link', '--masterauth', 'secret');
  expect(await master.redis.call('CLIENT LIST TYPE replica')).toMatch(/flags=S .* user=link /);
  await replica.redis.pipeline(['CONFIG SET masterauth wrong', 'CLIENT KILL TYPE master']);
  await untilLogged(replica, 'Unable to AUTH to MASTER: -WRONGPASS');
});
