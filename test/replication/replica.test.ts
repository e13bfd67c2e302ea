import { readdirSync } from 'node:fs';
import { expect } from 'vitest';
import { breakDisk } from '../support/faulty-disk.js';
import { rdbFile, string } from '../support/rdb.js';
import { encode } from '../support/resp-client.js';
import { until } from '../support/until.js';
import { expectSameData, SOME_ID, test, untilInfo, untilInSync, untilLogged } from './support.js';

const SNAPSHOT = rdbFile(9, 0, string('first'), string('1'), 0, string('second'), string('2')).toString('latin1');
const OFFER = `+FULLRESYNC ${SOME_ID} 100\r\n`;
const MARK = 'm'.repeat(40);

/** A server with one key of its own, and the scripted master's end of its link. */
async function approach(node, scripted, ...flags) {
  const replica = await node(...flags);
  await replica.redis.pipeline(['SET old 1', ['REPLICAOF', '127.0.0.1', scripted.port]]);
  return { replica, redis: replica.redis, link: await scripted.accept() };
}

async function linked(node, scripted, ...flags) {
  const parts = await approach(node, scripted, ...flags);
  parts.link.write(`${OFFER}$${SNAPSHOT.length}\r\n${SNAPSHOT}`);
  await untilInfo(parts.redis, 'master_link_status', 'up');
  return parts;
}

test('a replica says what it is, and refuses writes', async ({ master, replica: { redis } }) => {
  await redis.expect('ROLE', ['slave', '127.0.0.1', master.port, 'connected', 0]);
  await redis.expect('CONFIG GET replicaof', ['replicaof', `127.0.0.1 ${master.port}`]);
  await redis.expect(['REPLICAOF', '127.0.0.1', master.port], 'OK Already connected to specified master');
  expect(await redis.call('HELLO')).toContain('replica');
  expect(await redis.call('CLIENT LIST TYPE master')).toContain('flags=M');
  await redis.expectError('SET k v', "READONLY You can't write against a read only replica.");
  await redis.expectError(['EVAL', "redis.call('set', 'k', 'v')", 0], /^READONLY/);
  await redis.expectError('WAIT 0 0', /^ERR WAIT cannot be used with replica instances/);
  await redis.expect('REPLICAOF NO ONE', 'OK');
  await redis.expect('SET k v', 'OK');
});

test('becoming a replica ends blocked commands', async ({ master, scripted }) => {
  const blocked = await master.connect();
  blocked.send('BLPOP list 0');
  await master.untilBlocked();
  await master.redis.call(['REPLICAOF', '127.0.0.1', scripted.port]);
  expect(await blocked.closed()).toMatch(/^-UNBLOCKED force unblock/);
});

test('without stale data a replica serves nothing until it is linked', async ({ node, scripted }) => {
  const { link, redis } = await approach(node, scripted, '--replica-serve-stale-data', 'no');
  await redis.expectError('GET old', /^MASTERDOWN /);
  await redis.expectError('SYNC', /^MASTERDOWN /);
  link.write(`\n${OFFER}\n\n$${SNAPSHOT.length}\r\n${SNAPSHOT}${encode('INCR first')}`);
  await until(async () => (await redis.call('GET first')) === '2');
});

test('the stream that piles up during a load is applied whole', async ({ node, scripted }) => {
  const { link, redis } = await approach(node, scripted, '--key-load-delay', '20000');
  const stream = encode(['APPEND', 'long', 'x'.repeat(1000)]).repeat(3000);
  link.write(`${OFFER}$${SNAPSHOT.length}\r\n${SNAPSHOT}${stream}`);
  await untilInfo(redis, 'slave_repl_offset', 100 + stream.length);
  await redis.expect('STRLEN long', 3_000_000);
});

test('a snapshot with an end mark may arrive byte by byte', async ({ node, scripted }) => {
  const { link, redis } = await approach(node, scripted);
  for (const byte of `${OFFER}$EOF:${MARK}\r\n${SNAPSHOT}${MARK}`) {
    link.write(byte);
    await new Promise(setImmediate);
  }
  expect(await link.read()).toEqual(['REPLCONF', 'ACK', '100']);
  await redis.expectUnordered('KEYS *', ['first', 'second']);
});

test.for([
  ['its length', `$${SNAPSHOT.length}\r\n${SNAPSHOT.slice(0, -1)}`],
  ['its end mark', `$EOF:${MARK}\r\n${SNAPSHOT}${MARK.slice(1)}`],
  ['it has begun', '$nonsense\r\n'],
])('a snapshot that breaks off before %s leaves the old data, and no file', async ([, text], { node, scripted }) => {
  const { link, redis, replica } = await approach(node, scripted);
  link.socket.end(OFFER + text, 'latin1');
  await link.closed();
  await until(async () => (await redis.call('ROLE'))[3] !== 'sync');
  await redis.expect('KEYS *', ['old']);
  expect(readdirSync(replica.folder)).toEqual([]);
});

test.for([
  ['disabled', []],
  ['swapdb', ['old']],
])('no part of a damaged snapshot is served (repl-diskless-load %s)', async ([mode, keys], { node, scripted }) => {
  const { link, redis, replica } = await approach(node, scripted, '--repl-diskless-load', mode);
  link.write(`${OFFER}$${SNAPSHOT.length}\r\n${SNAPSHOT.replace('second', 'sec0nd')}`);
  await untilLogged(replica, 'RDB CRC error');
  await redis.expect('KEYS *', keys);
  expect(readdirSync(replica.folder)).toEqual([]);
});

test('a full disk fails the sync, and not the server', async ({ node, scripted }) => {
  const { link, redis, replica } = await approach(node, scripted);
  breakDisk('write', 'ENOSPC');
  link.write(`${OFFER}$${SNAPSHOT.length}\r\n${SNAPSHOT}`);
  await untilLogged(replica, 'No space left on device');
  await redis.expect('KEYS *', ['old']);
});

test('a master that does not know PSYNC is asked with SYNC', async ({ node, scripted }) => {
  const { link, redis } = await approach(node, scripted);
  link.write("-ERR unknown command 'PSYNC'\r\n");
  expect(await link.read()).toEqual(['SYNC']);
  link.write(`$${SNAPSHOT.length}\r\n${SNAPSHOT}`);
  await until(async () => (await redis.call('DBSIZE')) === 2);
});

test('a link that is cut inside a transaction resumes at its MULTI', async ({ node, scripted }) => {
  const { link, redis } = await linked(node, scripted);
  const before = encode('INCR first');
  const transaction = ['MULTI', 'INCR second', 'EXEC'].map(encode).join('');
  link.socket.end(before + transaction.slice(0, -3));
  const again = await scripted.accept();
  expect(again.request).toEqual(['PSYNC', SOME_ID, String(101 + before.length)]);
  await redis.expect('MGET first second', ['2', '2']);
  again.write(`+CONTINUE\r\n${transaction}`);
  await untilInfo(redis, 'slave_repl_offset', 100 + before.length + transaction.length);
  await redis.expect('MGET first second', ['2', '3']);
});

test('a malformed stream is not resumed', async ({ node, scripted }) => {
  const { link } = await linked(node, scripted);
  link.write('*1\r\n:1\r\n');
  expect((await scripted.accept()).request).toEqual(['PSYNC', '?', '-1']);
});

test("a master's command that fails is logged, and may stop a read-only replica", async ({ node, scripted }) => {
  const flags = ['--propagation-error-behavior', 'panic', '--replica-read-only', 'no'];
  const { link, redis, replica } = await linked(node, scripted, ...flags);
  link.send('LPUSH first x', 'SET after 1');
  await until(() => redis.call('EXISTS after'));
  expect(await redis.info('unexpected_error_replies')).toBe('1');
  await redis.call('CONFIG SET replica-read-only yes');
  link.send('LPUSH first x');
  await replica.core.lifecycle.stopped;
});

test('an expired key is hidden, but still there for the master', async ({ node, scripted }) => {
  const { link, redis } = await linked(node, scripted);
  link.send('SET n 5 PXAT 1');
  await until(async () => (await redis.call('DBSIZE')) === 3);
  await redis.expect('GET n', null);
  link.send('INCR n', 'PERSIST n');
  await until(async () => (await redis.call('GET n')) === '6');
});

test('a writable replica expires its own keys, and no others', async ({ node, scripted }) => {
  const { link, redis } = await linked(node, scripted, '--replica-read-only', 'no');
  await redis.pipeline(['SET taken 1 EX 100', 'SET kept 1 EX 100']);
  link.send('SET taken 2 PXAT 1');
  await untilInfo(redis, 'slave_expires_tracked_keys', 1);
  await redis.call('SET own 1 PX 1');
  await untilInfo(redis, 'expired_keys', 1);
  await redis.expect('DBSIZE', 4);
});

test("the replica's limits and rights do not apply to its master", async ({ master, replicaOf }) => {
  const limits = ['--maxmemory', '1', '--proto-max-bulk-len', '1mb', '--client-query-buffer-limit', '1mb'];
  const replica = await replicaOf(master, ...limits, '--maxmemory-policy', 'allkeys-lru');
  await replica.redis.call('ACL SETUSER default -@write');
  await master.redis.pipeline([['SET', 'k', 'x'.repeat(1_200_000)], 'APPEND k y', 'SETBIT b 9000000 1']);
  await expectSameData(master.redis, replica.redis);
});

test('a replica that minds maxmemory evicts by itself', async ({ master, replicaOf }) => {
  const flags = ['--replica-ignore-maxmemory', 'no', '--maxmemory', '1', '--maxmemory-policy', 'allkeys-random'];
  const replica = await replicaOf(master, ...flags);
  await master.redis.call('MSET a 1 b 2');
  await untilInfo(replica.redis, 'evicted_keys', 2);
});

test('a paused replica takes the stream in, and applies it afterwards', async ({ master, replica }) => {
  await replica.redis.call('CLIENT PAUSE 600000 WRITE');
  await master.redis.call('SET k v');
  await untilInfo(replica.redis, 'slave_read_repl_offset', await master.redis.info('master_repl_offset'));
  await replica.redis.expect('GET k', null);
  await replica.redis.call('CLIENT UNPAUSE');
  await expectSameData(master.redis, replica.redis);
});

test('the end of a pause does not let a replica delete what has expired', async ({ master, replica }) => {
  await replica.redis.pipeline(['CLIENT PAUSE 600000 WRITE', 'CLIENT UNPAUSE']);
  await master.redis.pipeline(['DEBUG SET-ACTIVE-EXPIRE 0', 'SET k v PX 1']);
  await untilInSync(master.redis, replica.redis);
  await until(async () => (await replica.redis.call('GET k')) === null);
  await replica.redis.expect('DBSIZE', 1);
});
