import { expect } from 'vitest';
import { Chance } from '../../support/chance.js';
import { contentsOf } from '../../support/contents.js';
import { test } from '../../support/server.js';
import { until } from '../../support/until.js';
import { fillEveryType, randomWrite } from '../../support/workload.js';
import { filesIn, GO_ON, MANIFEST, ON, restart, rewrite, STALL, untilRewritten } from './support.js';

const COMMANDS = ['--aof-use-rdb-preamble', 'no'];
const SCHEDULED = 'Background append only file rewriting scheduled';

test.for(['yes', 'no'])(
  'writes during a rewrite are kept exactly once, with preamble %s',
  async (preamble, { start }) => {
    const chance = new Chance(7);
    const server = await start(...ON, '--aof-use-rdb-preamble', preamble, '--list-compress-depth', '1');
    const redis = await server.connect();
    const writes = () => redis.pipeline(chance.some(40, 40, () => [randomWrite(chance, ['small', 'large'], 3000)]));
    await redis.pipeline([...fillEveryType(chance, 'small', 8), ...fillEveryType(chance, 'large', 3000)]);
    for (let round = 0; round < 20; round++) await writes();
    await redis.pipeline(['CONFIG SET rdb-key-save-delay 500', 'BGREWRITEAOF']);
    do await writes();
    while ((await redis.info('aof_rewrite_in_progress')) === '1');
    expect(await redis.info('aof_last_bgrewrite_status')).toBe('ok');
    const contents = await contentsOf(redis);
    expect(await contentsOf(await restart(server, start))).toEqual(contents);
  },
);

test('a base of commands keeps what is odd about streams, scores and functions', async ({ start }) => {
  const server = await start(...ON, ...COMMANDS);
  const redis = await server.connect();
  const read = (key) => [
    ...[1, 2, 3, 4, 5].map((id) => `XADD ${key} ${id}-0 f v`),
    `XGROUP CREATE ${key} g 0`,
    `XGROUP CREATE ${key} h 0`,
    `XGROUP CREATECONSUMER ${key} g idle`,
    `XREADGROUP GROUP g c STREAMS ${key} >`,
    `XREADGROUP GROUP h c COUNT 3 STREAMS ${key} >`,
  ];
  await redis.pipeline([
    ...[...read('gaps'), 'XTRIM gaps MAXLEN 4', 'XDEL gaps 3-0 5-0'],
    ...[...read('trimmed'), 'XTRIM trimmed MAXLEN 0'],
    'XGROUP CREATE new g $ MKSTREAM',
    'XADD emptied MAXLEN 0 9-9 f v',
    'ZADD z inf a -inf b 1e-300 c 0.1 d',
    'SET late v PXAT 9223372036854775807',
    ['FUNCTION', 'LOAD', "#!lua name=l\nredis.register_function('f', function() return 7 end)"],
  ]);
  const contents = await contentsOf(redis);
  await rewrite(redis);
  await redis.expect('DEBUG LOADAOF', 'OK');
  expect(await contentsOf(redis)).toEqual(contents);
  await redis.expect('FCALL f 0', 7);
  expect(server.logLines.join()).not.toContain('failed');
});

test('a base of commands spreads large elements over several commands', async ({ start, dir }) => {
  const redis = await (await start(...ON, ...COMMANDS)).connect();
  await redis.call(['RPUSH', 'l', ...Array(3).fill('x'.repeat(1_100_000))]);
  await rewrite(redis);
  expect(filesIn(dir)['appendonly.aof.2.base.aof'].match(/RPUSH/g)).toHaveLength(3);
});

test('the old files go when the new ones are in force, unless they are to be kept', async ({ start, dir }) => {
  const redis = await (await start(...ON, '--aof-disable-auto-gc', 'yes')).connect();
  await rewrite(redis);
  expect(filesIn(dir)[MANIFEST].split('\n')).toEqual([
    'file appendonly.aof.2.base.rdb seq 2 type b',
    'file appendonly.aof.1.incr.aof seq 1 type h',
    'file appendonly.aof.1.base.rdb seq 1 type h',
    'file appendonly.aof.2.incr.aof seq 2 type i',
    '',
  ]);
  await redis.call('CONFIG SET aof-disable-auto-gc no');
  expect(Object.keys(filesIn(dir))).toEqual(['appendonly.aof.2.base.rdb', 'appendonly.aof.2.incr.aof', MANIFEST]);
});

test('with the log off, a rewrite leaves only a base', async ({ server, redis, start, dir }) => {
  await redis.call('SET a 1');
  await rewrite(redis);
  expect(filesIn(dir)[MANIFEST]).toBe('file appendonly.aof.1.base.rdb seq 1 type b\n');
  await (await restart(server, start)).expect('GET a', '1');
});

test('a rewrite waits for a save or a transaction, and refuses a second one', async ({ start }) => {
  const server = await start(...ON);
  const redis = await server.connect();
  await redis.pipeline(['MSET a 1 b 1', STALL, 'BGSAVE']);
  await redis.expect('BGREWRITEAOF', SCHEDULED);
  await redis.call(GO_ON);
  await untilRewritten(redis);
  expect((await redis.pipeline(['MULTI', 'INCR a', 'BGREWRITEAOF', 'INCR a', 'EXEC'])).at(-1)).toEqual([
    2,
    SCHEDULED,
    3,
  ]);
  await untilRewritten(redis);
  expect(await redis.info('aof_rewrites')).toBe('2');
  await redis.pipeline([STALL, 'INCR a', 'BGREWRITEAOF', 'INCR a']);
  await redis.expectError('BGREWRITEAOF', 'ERR Background append only file rewriting already in progress');
  expect(server.core.lifecycle.shutDown({})).toBe(true);
  await (await restart(server, start)).expect('GET a', '5');
});

test('a log that has grown is rewritten by itself', async ({ start }) => {
  const server = await start(...ON, '--auto-aof-rewrite-min-size', '10kb');
  const redis = await server.connect();
  await redis.pipeline(Array(1000).fill('INCR a'));
  await until(async () => (await redis.info('aof_current_size')) < 1000);
  expect(server.logLines.join()).toMatch(/Starting automatic rewriting of AOF on \d+% growth/);
  await (await restart(server, start)).expect('GET a', '1000');
});
