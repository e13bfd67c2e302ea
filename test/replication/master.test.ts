import { expect } from 'vitest';
import { breakDisk } from '../support/faulty-disk.js';
import { encode } from '../support/resp-client.js';
import { until } from '../support/until.js';
import { bareReplica, takeSnapshot, test, untilInfo, untilLogged } from './support.js';

const MEGABYTE = 'x'.repeat(1024 * 1024);

test('SYNC gives a snapshot, and then the effect of each write', async ({ master }) => {
  const link = await master.connect();
  link.send('SYNC');
  expect(await takeSnapshot(link)).toMatch(/^REDIS00/);
  await master.redis.pipeline(['SADD s a', 'GET none', 'SPOP s', 'MULTI', 'INCR n', 'PUBLISH c m', 'EXEC']);
  const stream = ['SELECT 0', 'SADD s a', 'SREM s a', 'MULTI', 'INCR n', 'PUBLISH c m', 'EXEC'].map(encode).join('');
  await until(() => link.received.length >= stream.length);
  expect(link.received).toBe(stream);
  expect(await master.redis.info('master_repl_offset')).toBe(String(stream.length));
});

test('PSYNC resumes at any byte that the backlog holds, and at no other', async ({ master }) => {
  const { id } = await bareReplica(master);
  await master.redis.call('SET k v');
  const stream = encode('SELECT 0') + encode('SET k v');
  const resumed = await master.connect();
  await resumed.expect(['PSYNC', id, 5], 'CONTINUE');
  await until(() => resumed.received === stream.slice(4));
  for (const request of [
    [id, 0],
    [id, stream.length + 2],
    ['0'.repeat(40), 0],
    ['other', 1],
  ]) {
    expect(await (await master.connect()).call(['PSYNC', ...request])).toMatch(/^FULLRESYNC /);
  }
  expect(await master.redis.info('sync_partial_err')).toBe('4');
});

test('bad requests are refused, and leave the connection a normal one', async ({ master: { redis } }) => {
  await redis.expectError('PSYNC ? x', 'ERR value is not an integer or out of range');
  await redis.expectError('PSYNC x 1 FAILOVER', "ERR PSYNC FAILOVER can't be sent to a master.");
  await redis.expectError('REPLCONF capa', 'ERR syntax error');
  await redis.expectError('REPLCONF what 1', 'ERR Unrecognized REPLCONF option: what');
  await redis.expectError('REPLCONF rdb-filter-only keys', 'ERR Unsupported rdb-filter-only option: keys');
  await redis.expectError('REPLICAOF 127.0.0.1 65536', 'ERR Invalid master port');
  await redis.expect('REPLCONF rdb-filter-only functions', 'OK');
  await redis.expectError('SYNC', 'ERR Filtered replica requires EOF capability');
  await redis.expect('ROLE', ['master', 0, []]);
});

test('ROLE, INFO and CLIENT LIST show a replica as it has described itself', async ({ master }) => {
  const link = await master.connect();
  await link.call(['REPLCONF', 'listening-port', 7000, 'ip-address', 'name,port=1\r\n']);
  await link.call('PSYNC ? -1');
  await untilInfo(master.redis, 'slave0', 'ip=name?port=1??,port=7000,state=online,offset=0,lag=0');
  await master.redis.expect('ROLE', ['master', 0, [['name?port=1??', '7000', '0']]]);
  expect(await master.redis.info('connected_clients')).toBe('1');
  await master.redis.expect('CLIENT KILL TYPE replica', 1);
});

test.for(['PING', 'SET k v', 'NOSUCH'])(
  'a replica that sends %s is cut off, without a reply',
  async (command, { master }) => {
    const link = await bareReplica(master);
    link.send(command);
    expect(await link.closed()).toBe('');
    await master.redis.expect('DBSIZE', 0);
  },
);

test('replicas that do not read share one buffer, until the output limit closes them', async ({ master }) => {
  const { redis } = master;
  for (const link of [await bareReplica(master), await bareReplica(master)]) link.socket.pause();
  await redis.call(['CONFIG', 'SET', 'client-output-buffer-limit', 'replica 12mb 0 0']);
  while ((await redis.info('connected_slaves')) !== '0') {
    expect(Number(await redis.info('mem_total_replication_buffers'))).toBeLessThan(13 * 2 ** 20);
    await redis.expect(['SET', 'k', MEGABYTE], 'OK');
  }
  expect(Number(await redis.info('mem_total_replication_buffers'))).toBeLessThan(1.2 * 2 ** 20);
});

test('repl-timeout ends a snapshot that is not read, and a link that is silent', async ({ node }) => {
  const master = await node('--repl-timeout', '1', '--rdbcompression', 'no');
  await bareReplica(master);
  await master.redis.call('DEBUG POPULATE 30 key 1000000');
  const stalled = await master.connect();
  await stalled.call('REPLCONF capa eof');
  stalled.socket.pause();
  stalled.send('PSYNC ? -1');
  await untilLogged(master, 'Disconnecting timedout replica (full sync)');
  await untilLogged(master, 'Disconnecting timedout replica (streaming sync)');
  expect(await master.redis.info('rdb_bgsave_in_progress')).toBe('0');
});

test('a snapshot that cannot be written closes the replicas that wait for it', async ({ master }) => {
  breakDisk('write', 'ENOSPC');
  const link = await master.connect();
  link.send('SYNC');
  expect(await link.closed()).not.toContain('$');
});

test('a backlog that has been freed takes its ID with it', async ({ master }) => {
  await master.redis.call('CONFIG SET repl-backlog-ttl 1');
  const link = await bareReplica(master);
  link.close();
  await untilInfo(master.redis, 'repl_backlog_active', 0);
  await master.redis.call('SET unrecorded 1');
  expect(await (await master.connect()).call(['PSYNC', link.id, link.offset + 1])).toMatch(/^FULLRESYNC /);
});

test('min-replicas-to-write refuses writes, in scripts too, while too few keep up', async ({ master }) => {
  const { redis } = master;
  await redis.call('CONFIG SET min-replicas-to-write 1');
  await redis.expectError('SET k v', 'NOREPLICAS Not enough good replicas to write.');
  await redis.expectError(['EVAL', "redis.call('set', 'k', 'v')", 0], /^NOREPLICAS/);
  await redis.expect('GET k', null);
  await bareReplica(master);
  await redis.expect('SET k v', 'OK');
  await redis.call('CLIENT KILL TYPE replica');
  await redis.expectError('SET k v', /^NOREPLICAS/);
});

test('what a replica has not read does not count against maxmemory', async ({ master }) => {
  (await bareReplica(master)).socket.pause();
  for (let round = 0; round < 20; round++) await master.redis.expect(['SET', 'k', MEGABYTE], 'OK');
  expect(Number(await master.redis.info('mem_clients_normal'))).toBeLessThan(20_000);
});
