import fs from 'node:fs';
import { expect, onTestFinished, vi } from 'vitest';
import { breakDisk } from '../../support/faulty-disk.js';
import { test } from '../../support/server.js';
import { until } from '../../support/until.js';
import {
  ALWAYS,
  FIRST_LOG,
  filesIn,
  GO_ON,
  MANIFEST,
  ON,
  resp,
  restart,
  rewrite,
  STALL,
  untilRewritten,
} from './support.js';

const DISK_FULL = 'MISCONF Errors writing to the AOF file: No space left on device';
const untilWritable = (redis) => until(async () => (await redis.call('PING')) === 'PONG');

/** Has `replacement` stand in for a function of `fs`, which it gets as its first argument. */
function intercept(call, replacement) {
  const real = fs[call];
  const spy = vi.spyOn(fs, call).mockImplementation((...args) => replacement(real, ...args));
  onTestFinished(() => spy.mockRestore());
  return () => spy.mockRestore();
}

test('a full disk refuses writes, serves reads, and loses nothing once there is room', async ({ start }) => {
  const server = await start(...ON);
  const redis = await server.connect();
  const mend = breakDisk('write', 'ENOSPC');
  await redis.expect('INCR a', 1);
  await redis.expectError('INCR a', DISK_FULL);
  await redis.expectError(['EVAL', "return redis.call('incr', 'a')", 0], /^MISCONF/);
  await redis.expect('GET a', '1');
  expect(await redis.info('aof_last_write_status')).toBe('err');
  await redis.expectError('BGREWRITEAOF', /^ERR Can't execute/);
  await redis.expectError('SHUTDOWN', /^ERR Errors trying/);
  mend();
  await untilWritable(redis);
  await redis.expect('INCR a', 2);
  await (await restart(server, start)).expect('GET a', '2');
});

test.for(['can', 'cannot'])(
  'a short write that %s be taken back is logged once in the end',
  async (can, { start, dir }) => {
    const redis = await (await start(...ON)).connect();
    await redis.call('SET a 1');
    const before = filesIn(dir)[FIRST_LOG];
    if (can === 'cannot') breakDisk('ftruncate', 'EIO');
    const limit = before.length + 10;
    const mend = intercept('writeSync', (write, descriptor, bytes, at, length, position) => {
      if (typeof position !== 'number') return write(descriptor, bytes, at, length);
      if (position >= limit) throw new Error('No space left on device');
      return write(descriptor, bytes, at, Math.min(4, limit - position), position);
    });
    await redis.expect('INCR a', 2);
    await redis.expectError('INCR a', DISK_FULL);
    expect(filesIn(dir)[FIRST_LOG]).toHaveLength(can === 'can' ? before.length : limit);
    mend();
    await untilWritable(redis);
    expect(filesIn(dir)[FIRST_LOG]).toBe(before + resp('INCR a'));
  },
);

test.for(['write', 'fsync'])('under always, a failed %s is never acknowledged', async (call, { start }) => {
  const server = await start(...ALWAYS);
  const [reader, blocked, writer] = [await server.connect(), await server.connect(), await server.connect()];
  blocked.send('BLPOP list 0');
  await server.untilBlocked();
  const mend = breakDisk(call, 'ENOSPC');
  writer.send('RPUSH list x y', 'LLEN list');
  expect(await writer.closed()).toBe('');
  expect(await blocked.closed()).toBe('');
  await reader.expect('LLEN list', 1);
  await reader.expectError('INCR a', DISK_FULL);
  mend();
  await untilWritable(reader);
  await reader.expect('RPUSH list z', 2);
  await (await restart(server, start)).expect('LRANGE list 0 -1', ['y', 'z']);
});

test.for(['CONFIG SET appendonly no', 'CONFIG SET appendfsync no', 'BGREWRITEAOF'])(
  'under always, %s in the same turn does not let a lost write be acknowledged',
  async (command, { start }) => {
    const redis = await (await start(...ALWAYS)).connect();
    breakDisk('fsync', 'EIO');
    redis.send('SET a 1', command);
    expect(await redis.closed()).toBe('');
  },
);

test('under always, a reader that makes a key expire keeps its connection', async ({ start }) => {
  const redis = await (await start(...ALWAYS)).connect();
  await redis.pipeline(['DEBUG SET-ACTIVE-EXPIRE 0', 'SET a 1 PX 20']);
  breakDisk('write', 'ENOSPC');
  await until(async () => (await redis.call('GET a')) === null);
  await redis.expectError('PING', DISK_FULL);
});

test('after a failed fsync the file is not trusted again, but rewritten', async ({ start, dir }) => {
  const server = await start(...ON);
  const redis = await server.connect();
  const mend = breakDisk('fsync', 'EIO');
  await redis.expect('SET a 1', 'OK');
  await until(async () => (await redis.info('aof_rewrites_consecutive_failures')) > 0);
  await redis.expectError('SET a 2', /^MISCONF Errors writing to the AOF file: I\/o error/i);
  await redis.expectError('SHUTDOWN', /^ERR Errors trying/);
  expect(Object.keys(filesIn(dir))).toEqual(['appendonly.aof.1.base.rdb', FIRST_LOG, MANIFEST]);
  fs.truncateSync(`${dir}/appendonlydir/${FIRST_LOG}`);
  mend();
  await untilWritable(redis);
  await (await restart(server, start)).expect('GET a', '1');
});

test.for(
  ['open', 'write', 'fsync', 'rename'].flatMap((call) => [
    [call, 'yes'],
    [call, 'no'],
  ]),
)(
  'whichever %s fails in a rewrite, with appendonly %s before it, the files load at that moment and later',
  async ([call, before], { start, dir }) => {
    for (let failAt = 1, calls = 1; failAt <= calls; failAt++) {
      const home = `${dir}/${failAt}`;
      fs.mkdirSync(home);
      const server = await start(...ON, '--dir', home, '--hz', '500');
      const redis = await server.connect();
      await redis.pipeline(['INCR a', `CONFIG SET appendonly ${before}`]);
      calls = 0;
      const mend = intercept(`${call}Sync`, (real, subject, ...args) => {
        const isSocket = typeof subject === 'number' && fs.fstatSync(subject).isSocket();
        if (isSocket || ++calls !== failAt) return real(subject, ...args);
        throw new Error('broken');
      });
      await redis.call(before === 'yes' ? 'BGREWRITEAOF' : 'CONFIG SET appendonly yes');
      await until(async () => (await redis.info('aof_rewrite_in_progress')) === '0');
      mend();
      fs.cpSync(`${home}/appendonlydir`, `${home}/copy`, { recursive: true });
      await (await (await start(...ON, '--dir', home, '--appenddirname', 'copy')).connect()).expect('GET a', '1');
      await redis.call('CONFIG SET appendonly yes');
      await untilRewritten(redis);
      await untilWritable(redis);
      await redis.expect('INCR a', 2);
      await (await restart(server, start, [...ON, '--dir', home])).expect('GET a', '2');
    }
  },
);

test('rewrites that keep failing keep the files, and are not repeated at once', async ({ start, dir }) => {
  const server = await start(...ON);
  const redis = await server.connect();
  await redis.call('MSET a 0 b 0');
  for (let attempt = 0; attempt < 3; attempt++) {
    await redis.pipeline([STALL, 'BGREWRITEAOF', 'INCR a']);
    const mend = breakDisk('write', 'ENOSPC');
    await redis.call(GO_ON);
    await untilRewritten(redis);
    mend();
  }
  expect(await redis.info('aof_last_bgrewrite_status')).toBe('err');
  await redis.call('CONFIG SET auto-aof-rewrite-min-size 1 auto-aof-rewrite-percentage 1');
  await until(() => server.logLines.some((line) => line.includes('triggered the limit, will retry in 1 minutes')));
  expect(Object.keys(filesIn(dir))).toHaveLength(6);
  await redis.expect('DEBUG LOADAOF', 'OK');
  await redis.expect('GET a', '3');
  await rewrite(redis);
  expect(Object.keys(filesIn(dir))).toHaveLength(3);
});

test('it stays off if its first rewrite cannot start', async ({ redis, dir }) => {
  fs.writeFileSync(`${dir}/appendonlydir`, '');
  await redis.expectError('CONFIG SET appendonly yes', /Unable to turn on AOF/);
  await redis.expect('CONFIG GET appendonly', ['appendonly', 'no']);
  await redis.expect('SET a 1', 'OK');
});
