import { expect } from 'vitest';
import { Chance } from '../support/chance.js';
import { test } from '../support/server.js';
import { whileEvacuating } from '../support/storage.js';
import { until } from '../support/until.js';
import { fillEveryType, randomWrite } from '../support/workload.js';

const SIZE = 40;
const SUFFIXES = ['a', 'b', 'c'];
const SMALL_LIMITS =
  'hash-max-listpack-entries 16 set-max-listpack-entries 8 set-max-intset-entries 16 zset-max-listpack-entries 16 ' +
  'list-max-listpack-size 4 list-compress-depth 1 stream-node-max-entries 4';
const POLICIES = ['allkeys-lru', 'allkeys-lfu', 'allkeys-random', 'volatile-lru', 'volatile-ttl'];

/** Commands in which keys of any types meet, or a key meets itself, and deadlines that pass at once. */
function crossing(chance) {
  const named = (...types) => `${chance.pick(types)}:${chance.pick(SUFFIXES)}`;
  const any = () => named('string', 'list', 'set', 'ints', 'zset', 'hash', 'stream');
  const member = () => `m${chance.int(0, SIZE)}`;
  const soon = () => chance.int(1, 5);
  return chance.pick([
    () => [chance.pick(['RENAME', 'RENAMENX']), any(), any()],
    () => ['COPY', any(), any(), 'DB', chance.int(0, 1), 'REPLACE'],
    () => ['SWAPDB', 0, 1],
    () => ['PEXPIRE', any(), soon()],
    () => ['SET', any(), chance.element(), ...chance.pick([['PX', soon()], ['KEEPTTL'], ['GET']])],
    () => ['HPEXPIRE', named('hash'), soon(), 'FIELDS', 2, member(), member()],
    () => ['HINCRBYFLOAT', named('hash'), member(), 0.5],
    () => ['HRANDFIELD', named('hash'), 3],
    () => ['LMOVE', named('list'), named('list', 'set'), 'LEFT', 'RIGHT'],
    () => ['SMOVE', named('set', 'ints'), named('set', 'ints'), member()],
    () => [chance.pick(['SUNIONSTORE', 'SDIFFSTORE', 'SINTERSTORE']), any(), named('set'), named('set', 'ints')],
    () => [chance.pick(['ZUNIONSTORE', 'ZDIFFSTORE']), any(), 2, named('zset'), named('zset', 'set')],
    () => ['ZRANGESTORE', any(), named('zset'), 0, chance.int(0, SIZE)],
    () => ['SORT', named('list', 'set'), 'ALPHA', 'GET', 'plain:*', 'STORE', any()],
    () => ['BITOP', 'XOR', any(), named('string'), named('string')],
    () => ['SETRANGE', named('string'), chance.int(0, 99), chance.element()],
    () => ['PFADD', named('sketch'), member()],
    () => ['PFMERGE', named('sketch'), named('sketch')],
    () => ['PFCOUNT', named('sketch')],
    () => ['SCAN', chance.int(0, 99)],
  ])();
}

function batch(chance) {
  const command = () => (chance.odds(0.25) ? crossing(chance) : randomWrite(chance, SUFFIXES, SIZE));
  return chance.some(40, 40, () => (chance.odds(0.1) ? ['MULTI', command(), command(), 'EXEC'] : [command()]));
}

function moveEveryBlock({ databases, storage: { arena, containers } }) {
  whileEvacuating(arena, () => {
    const values = Array.from({ length: containers.handleLimit }, (_, handle) => containers.find(handle));
    for (const each of [...databases.map((db) => db.table), ...values]) {
      for (let cursor = each?.compact(0); cursor; ) cursor = each.compact(cursor);
    }
  });
}

test.for([1, 2])(
  'the log holds the data through expiry, eviction, compaction and rewrites (%i)',
  async (seed, { start }) => {
    const chance = new Chance(seed);
    const server = await start('--appendonly', 'yes', '--aof-use-rdb-preamble', seed % 2 ? 'yes' : 'no');
    const redis = await server.connect();
    const { keyspace } = server.core;
    const { clock, storage } = keyspace;
    const { snapshots } = server.instance.persistence;
    const setTime = (time) => clock.adjust(clock.settingFor(time, true));
    setTime(clock.now);
    await redis.call(`CONFIG SET ${SMALL_LIMITS} lazyfree-lazy-eviction yes lazyfree-lazy-server-del yes`);

    for (let round = 0; round < 4; round++) {
      await redis.pipeline([
        'CONFIG SET maxmemory 0 rdb-key-save-delay 100000000',
        chance.pick(['FLUSHDB ASYNC', 'PING']),
        ...SUFFIXES.flatMap((suffix) => fillEveryType(chance, suffix, SIZE)),
        ['RPUSH', 'list:a', ...Array.from({ length: 300 }, () => chance.bytes(300))],
        ['HSET', 'hash:a', ...chance.some(300, 300, () => [chance.bytes(4), chance.bytes(300)])],
      ]);
      for (let step = 0; step < 12; step++) {
        if (step === 3) await redis.expect('BGREWRITEAOF', 'Background append only file rewriting started');
        if (step === 8) {
          const limit = Math.round(storage.arena.usedBytes * 0.8) + 65_536;
          await redis.expect(['CONFIG', 'SET', 'maxmemory-policy', chance.pick(POLICIES), 'maxmemory', limit], 'OK');
        }
        await redis.pipeline(batch(chance));
        if (chance.odds(0.3)) moveEveryBlock(keyspace);
        setTime(clock.now + 1);
      }
      await redis.call('CONFIG SET maxmemory 0 rdb-key-save-delay 0');
      setTime(clock.now + 10);
      server.core.expiry.step(Infinity);
      await until(() => snapshots.purpose === undefined);
      const digest = await redis.call('DEBUG DIGEST');
      expect(await redis.pipeline(['DEBUG LOADAOF', 'DEBUG DIGEST'])).toEqual(['OK', digest]);
      expect(await redis.pipeline(['DEBUG RELOAD', 'DEBUG DIGEST'])).toEqual(['OK', digest]);
      expect(await redis.info('aof_last_bgrewrite_status')).toBe('ok');
    }
    expect(storage.arena.pinnedBytes).toBe(0);
  },
);
