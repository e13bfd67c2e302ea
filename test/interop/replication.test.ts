import { execFile } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect } from 'vitest';
import { expectSameData, syncCounts, untilInfo, untilInSync } from '../replication/support.js';
import { Chance } from '../support/chance.js';
import { contentsOf } from '../support/contents.js';
import { until } from '../support/until.js';
import { fillEveryType, randomWrite } from '../support/workload.js';
import { test as base, REDIS_RELEASE } from './support/redis.js';

const fieldDeadlines = REDIS_RELEASE >= 7.4;
const SIZE = 150;
const LIBRARY =
  "#!lua name=library\nredis.register_function('bump', function(keys) return redis.call('INCR', keys[1]) end)";
const SCRIPT = "redis.call('SADD', KEYS[1], redis.call('TIME')[2], ARGV[1]) return redis.call('SPOP', KEYS[1])";

/** `node(kind, ...flags)` starts Respite or Redis in a folder of its own, with `redis`, a connection. */
const test = base.extend({
  node: async ({ dir, start, startPeer }, use) => {
    let count = 0;
    await use(async (kind, ...flags) => {
      const folder = join(dir, `node-${count++}`);
      mkdirSync(folder);
      const shared = ['--repl-diskless-sync-delay', '0', '--propagation-error-behavior', 'panic', ...flags];
      const version = fieldDeadlines ? [] : ['--rdb-version', '10'];
      const server = await (kind === 'Redis'
        ? startPeer(folder, ...shared)
        : start('--dir', folder, ...version, ...shared));
      return Object.assign(server, { folder, redis: await server.connect() });
    });
  },
});

function follow(replica, master) {
  return replica.redis.expect(['REPLICAOF', '127.0.0.1', master.port], 'OK');
}

/** Writes whose effect depends on the time, on chance or on arithmetic, beside those of every family. */
function anyWrites(chance) {
  const write = () => randomWrite(chance, ['small', 'large'], SIZE, { fieldDeadlines });
  const key = (prefix) => `${prefix}:${chance.int(0, 9)}`;
  if (chance.odds(0.7)) return [write()];
  if (chance.odds(0.2))
    return ['MULTI', write(), ['SELECT', 1], ['INCR', key('other')], ['SELECT', 0], write(), 'EXEC'];
  return [
    chance.pick([
      ['EVAL', SCRIPT, 1, key('scripted'), chance.element()],
      ['FCALL', 'bump', 1, key('bumped')],
      ['SET', key('brief'), 1, 'PX', chance.int(1, 20)],
      ['APPEND', key('brief'), 1],
      ['PEXPIRE', key('brief'), chance.int(1, 20)],
      ['SET', `victim:${chance.int(0, 999)}`, 'x'.repeat(5000), 'EX', 1000],
      ['INCRBYFLOAT', key('float'), chance.int(-99, 99) / 10],
      ['PFADD', key('distinct'), chance.element()],
      ['GEOADD', key('places'), chance.int(-99, 99), chance.int(-80, 80), chance.element()],
      ['BITFIELD', key('bits'), 'INCRBY', 'u7', chance.int(0, 99), 5],
      ['BLMOVE', 'list:large', 'list:small', 'LEFT', 'RIGHT', 0.001],
      ['XADD', 'stream:large', 'MAXLEN', '~', SIZE, '*', 'field', chance.element()],
      ['XAUTOCLAIM', 'stream:small', 'group', 'other', 0, 0, 'COUNT', 2],
    ]),
  ];
}

/** Redis 7.0 does not tell its replicas how many entries a group has read. */
async function comparableContents({ redis }, hasReadCounts) {
  const contents = await contentsOf(redis, { fieldDeadlines });
  const groups = Object.values(contents).flatMap(([type, , value]) => (type === 'stream' ? value.groups : []));
  if (!hasReadCounts) for (const group of groups) Object.assign(group, { 'entries-read': 0, lag: 0 });
  return contents;
}

async function evictSome({ redis }) {
  await redis.call(['CONFIG', 'SET', 'maxmemory-policy', 'volatile-ttl', 'maxmemory', 1]);
  await until(async () => Number(await redis.info('evicted_keys')) > 0);
  await redis.call('CONFIG SET maxmemory 0');
}

test.for([
  ['Redis Respite', 'yes', 'disabled'],
  ['Redis Respite', 'no', 'on-empty-db'],
  ['Respite Redis', 'yes', 'disabled'],
  ['Respite Redis', 'no', 'disabled'],
  ['Redis Respite Redis', 'yes', 'swapdb'],
  ['Respite Redis Respite', 'yes', 'disabled'],
])(
  'the chain %s (diskless sync %s, load %s) agrees after writes, expiry, eviction and cut links',
  async ([kinds, diskless, load], { node }) => {
    const flags = ['--repl-diskless-sync', diskless, '--repl-diskless-load', load];
    const chance = new Chance(kinds.length + diskless.length);
    const chain = [];
    for (const kind of kinds.split(' ')) chain.push(await node(kind, ...flags));
    const [master, ...replicas] = chain;
    const connections = chain.map(({ redis }) => redis);
    const write = () => master.redis.pipeline(chance.some(100, 100, () => anyWrites(chance)));
    await master.redis.pipeline([...fillEveryType(chance, 'small', 5), ...fillEveryType(chance, 'large', SIZE)]);
    await master.redis.call(['FUNCTION', 'LOAD', LIBRARY]);
    for (const [index, replica] of replicas.entries()) {
      await follow(replica, chain[index]);
      for (let round = 0; round < 3; round++) await write();
      await untilInSync(master.redis, replica.redis);
    }
    await master.redis.call('WAIT 1 0');
    for (let round = 0; round < 12; round++) {
      const writing = write();
      if (round % 4 === 1) await chance.pick(replicas).redis.call('CLIENT KILL TYPE master');
      await writing;
      if (round === 2) await evictSome(master);
    }
    await until(async () => Number(await master.redis.info('expired_keys')) > 0);
    await master.redis.pipeline(Array.from({ length: 10 }, (_, index) => ['DEL', `brief:${index}`]));
    await expectSameData(...connections);
    const hasReadCounts = REDIS_RELEASE >= 7.4 || kinds.startsWith('Respite');
    const contents = await comparableContents(master, hasReadCounts);
    for (const replica of replicas) expect(await comparableContents(replica, hasReadCounts)).toEqual(contents);
    const counts = await Promise.all(connections.slice(0, -1).map(syncCounts));
    expect(counts.map(({ full }) => full)).toEqual(replicas.map(() => 1));
    expect(counts.some(({ partial }) => partial > 0)).toBe(true);
  },
);

test('FAILOVER moves the data from Redis to Respite and back, with no full sync but the first', async ({ node }) => {
  const [theirs, ours] = [await node('Redis'), await node('Respite')];
  await follow(ours, theirs);
  for (const [turn, master] of [theirs, ours].entries()) {
    await master.redis.expect('INCR n', turn + 1);
    await master.redis.expect('WAIT 1 0', 1);
    await master.redis.expect('FAILOVER', 'OK');
    await untilInfo(master.redis, 'master_link_status', 'up');
  }
  await expectSameData(theirs.redis, ours.redis);
  expect([await syncCounts(theirs.redis), await syncCounts(ours.redis)]).toEqual([
    { full: 1, partial: 1 },
    { full: 0, partial: 1 },
  ]);
});

test.for([
  ['Redis', 'Respite'],
  ['Respite', 'Redis'],
])('a replica that was %s resumes from its file as %s', async ([before, after], { node }) => {
  const [master, first] = [await node('Respite'), await node(before)];
  await follow(first, master);
  await master.redis.pipeline(['SELECT 1', 'INCR n', 'WAIT 1 0', 'INCR n', 'WAIT 1 0']);
  first.redis.send('SHUTDOWN SAVE');
  await first.redis.closed();
  await master.redis.call('INCR n');
  const second = await node(after, '--dir', first.folder, '--replicaof', '127.0.0.1', String(master.port));
  await expectSameData(master.redis, second.redis);
  expect(await syncCounts(master.redis)).toEqual({ full: 1, partial: 1 });
});

test.for([
  ['--rdb', 'yes', 1000],
  ['--rdb', 'no', 1000],
  ['--functions-rdb', 'yes', 0],
])('redis-cli %s (diskless: %s) fetches a file that Redis loads', async ([option, diskless, keys], { dir, node }) => {
  const master = await node('Respite', '--repl-diskless-sync', diskless);
  await master.redis.pipeline(['DEBUG POPULATE 1000', ['FUNCTION', 'LOAD', LIBRARY]]);
  await promisify(execFile)('redis-cli', ['-h', '127.0.0.1', '-p', String(master.port), option, join(dir, 'dump.rdb')]);
  const { redis } = await node('Redis', '--dir', dir);
  await redis.expect('DBSIZE', keys);
  await redis.expect('FCALL bump 1 n', 1);
  await untilInfo(master.redis, 'connected_slaves', 0);
});
