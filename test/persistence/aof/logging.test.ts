import fs from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, vi } from 'vitest';
import { Slice } from '../../../src/memory/slice.js';
import { test } from '../../support/server.js';
import { until } from '../../support/until.js';
import { ALWAYS, FIRST_LOG, filesIn, GO_ON, MANIFEST, ON, resp, restart, STALL, untilRewritten } from './support.js';

function spyOn(call) {
  const spy = vi.spyOn(fs, call);
  onTestFinished(() => spy.mockRestore());
  return spy;
}

test('a first start makes a base, an increment and their manifest', async ({ start, dir }) => {
  await start(...ON);
  expect(filesIn(dir)).toEqual({
    [MANIFEST]: `file appendonly.aof.1.base.rdb seq 1 type b\nfile ${FIRST_LOG} seq 1 type i\n`,
    'appendonly.aof.1.base.rdb': expect.stringMatching(/^REDIS/),
    [FIRST_LOG]: '',
  });
});

test('changes are in the file before their replies, and nothing else is', async ({ start, dir }) => {
  const redis = await (await start(...ON)).connect();
  await redis.pipeline([
    'SET a 1',
    'GET a',
    'DEL missing',
    'LPUSH a x',
    'MULTI',
    'INCR a',
    'SELECT 2',
    'INCR b',
    'EXEC',
  ]);
  expect(filesIn(dir)[FIRST_LOG]).toBe(resp('SELECT 0', 'SET a 1', 'MULTI', 'INCR a', 'SELECT 2', 'INCR b', 'EXEC'));
  await redis.expect('DEBUG LOADAOF', 'OK');
  await redis.expect('INCR b', 2);
  await redis.expect('DEBUG LOADAOF', 'OK');
  await redis.expect('GET b', '2');
});

test('an expiry is logged as a deletion although no client is answered', async ({ start, dir }) => {
  const redis = await (await start(...ON)).connect();
  await redis.expect('SET a 1 PX 1', 'OK');
  await until(() => filesIn(dir)[FIRST_LOG].endsWith(resp('DEL a')));
  expect(filesIn(dir)[FIRST_LOG]).toContain('PXAT');
});

test('under always, one fsync serves a pipeline, and no reply leaves before it', async ({ start }) => {
  const server = await start(...ALWAYS);
  const redis = await server.connect();
  const sentAtSync = [];
  spyOn('fsyncSync').mockImplementation(() => sentAtSync.push(server.core.statistics.outputBytes));
  await redis.pipeline(Array.from({ length: 16 }, (_, index) => ['SET', index, 'v']));
  await redis.expect('GET 1', 'v');
  expect(sentAtSync).toEqual([0]);
});

test('under everysec the fsync is off the main thread, and under no there is none before shutdown', async ({
  start,
}) => {
  const server = await start(...ON);
  const redis = await server.connect();
  const [background, blocking] = [spyOn('fsync'), spyOn('fsyncSync')];
  await redis.expect('SET a 1', 'OK');
  await until(() => background.mock.calls.length === 1);
  await redis.pipeline(['CONFIG SET appendfsync no', 'SET a 2']);
  expect(blocking).not.toHaveBeenCalled();
  expect(server.core.lifecycle.shutDown({})).toBe(true);
  expect(blocking).toHaveBeenCalledOnce();
});

test('no-appendfsync-on-rewrite puts the fsync off until the snapshot is over', async ({ start }) => {
  const redis = await (await start(...ALWAYS, '--no-appendfsync-on-rewrite', 'yes')).connect();
  await redis.pipeline(['MSET a 1 b 2', STALL, 'BGSAVE']);
  const blocking = spyOn('fsyncSync');
  await redis.expect('SET a 2', 'OK');
  expect(blocking).not.toHaveBeenCalled();
  await redis.call('CONFIG SET no-appendfsync-on-rewrite no');
  expect(blocking).toHaveBeenCalledOnce();
});

test('the writes of a script that is still at work stay out of the file until it ends', async ({ start, dir }) => {
  const server = await start(...ALWAYS, '--busy-reply-threshold', '1');
  const [redis, other] = [await server.connect(), await server.connect()];
  const script = "redis.call('set', 'b', 1) while redis.call('exists', 'go') == 0 do end redis.call('set', 'c', 1)";
  redis.send('SET a 1', ['EVAL', script, 0]);
  await until(async () => /^BUSY/.test((await other.call('PING')).message));
  expect(filesIn(dir)[FIRST_LOG]).toBe(resp('SELECT 0', 'SET a 1'));
  server.core.keyspace.database(0).putString(Slice.of('go'), 1);
  await redis.read();
  await redis.read();
  expect(filesIn(dir)[FIRST_LOG]).toBe(resp('SELECT 0', 'SET a 1', 'MULTI', 'set b 1', 'set c 1', 'EXEC'));
});

test('timestamps come between units, and are skipped by a load', async ({ start, dir }) => {
  const server = await start(...ON, '--aof-timestamp-enabled', 'yes');
  await (await server.connect()).pipeline(['MULTI', 'INCR a', 'INCR a', 'EXEC']);
  expect(filesIn(dir)[FIRST_LOG]).toMatch(/^#TS:\d{10}\r\n\*1\r\n\$5\r\nMULTI/);
  await (await restart(server, start)).expect('GET a', '2');
});

test('switched on at run time, it keeps the data and the writes made during its first rewrite', async ({
  server,
  redis,
  start,
  dir,
}) => {
  await redis.pipeline(['MSET a 1 b 2', STALL, 'CONFIG SET appendonly yes', 'INCR a']);
  expect(filesIn(dir)[MANIFEST]).toBeUndefined();
  await redis.expectError('SHUTDOWN', 'ERR Errors trying to SHUTDOWN. Check logs.');
  expect(server.logLines).toContain("Writing initial AOF, can't exit.");
  await redis.call(GO_ON);
  await untilRewritten(redis);
  await redis.expect('INCR a', 3);
  expect(Object.keys(filesIn(dir))).toEqual(['appendonly.aof.1.base.rdb', FIRST_LOG, MANIFEST]);
  await (await restart(server, start)).expect('MGET a b', ['3', '2']);
});

test('switched on or off inside a transaction, it holds all of that or none', async ({ server, redis, start }) => {
  await redis.pipeline(['MULTI', 'INCR a', 'CONFIG SET appendonly yes', 'INCR a', 'EXEC']);
  expect(server.logLines.join()).toContain('AOF was enabled during a transaction');
  await untilRewritten(redis);
  await redis.pipeline(['MULTI', 'INCR a', 'CONFIG SET appendonly no', 'INCR a', 'EXEC', 'INCR a']);
  await (await restart(server, start)).expect('GET a', '4');
});

test('switched off during its first rewrite, it leaves no file', async ({ redis, dir }) => {
  await redis.pipeline(['MSET a 1 b 2', STALL, 'CONFIG SET appendonly yes', 'INCR a', 'CONFIG SET appendonly no']);
  expect(await redis.info('aof_rewrite_in_progress')).toBe('0');
  expect(filesIn(dir)).toEqual({});
});

test('it follows a change of dir', async ({ start, dir }) => {
  const server = await start(...ON, '--enable-protected-configs', 'yes');
  const redis = await server.connect();
  const other = join(dir, 'other');
  fs.mkdirSync(other);
  await redis.pipeline(['INCR a', ['CONFIG', 'SET', 'dir', other], 'INCR a']);
  await untilRewritten(redis);
  await (await restart(server, start, [...ON, '--dir', other])).expect('GET a', '2');
});

test('INFO tells the size of the files', async ({ start, dir }) => {
  const redis = await (await start(...ON)).connect();
  await redis.call('SET a 1');
  const files = filesIn(dir);
  const baseBytes = files['appendonly.aof.1.base.rdb'].length;
  expect(await redis.info('aof_base_size')).toBe(String(baseBytes));
  expect(await redis.info('aof_current_size')).toBe(String(baseBytes + files[FIRST_LOG].length));
});
