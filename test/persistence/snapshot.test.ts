import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { RdbWriter } from '../../src/persistence/rdb/writer.js';
import { Progress, Snapshot } from '../../src/persistence/snapshot/snapshot.js';
import { Chance } from '../support/chance.js';
import { contentsOf } from '../support/contents.js';
import { randomRedis8Write } from '../support/redis-8.js';
import { test } from '../support/server.js';
import { whileEvacuating } from '../support/storage.js';
import { fillEveryType, randomWrite } from '../support/workload.js';

const SIZE = 3000;
const SUFFIXES = ['large', 'large', 'large', 'medium', 'small', 'new'];

/** A snapshot that moves only when the test says so. */
function takeSnapshot({ core }) {
  const chunks = [];
  const sink = {
    isCongested: false,
    write: ({ bytes, length }) => chunks.push(Buffer.from(bytes.subarray(0, length))),
  };
  const snapshot = new Snapshot(core.keyspace, new RdbWriter(core.keyspace, [], {}), sink, core.clients.buffers);
  return { snapshot, sink, chunks };
}

async function fill(redis, chance) {
  await redis.pipeline([
    'SELECT 1',
    ...fillEveryType(chance, 'other', SIZE),
    'SELECT 0',
    `DEBUG POPULATE ${SIZE} plain`,
  ]);
  await redis.pipeline(
    Object.entries({ large: SIZE, medium: 200, small: 5 }).flatMap((shape) => fillEveryType(chance, ...shape)),
  );
  await write(redis, chance, 300);
}

function write(redis, chance, count) {
  return redis.pipeline(Array.from({ length: count }, () => randomWrite(chance, SUFFIXES, SIZE)));
}

async function loaded({ dir, start }, chunks) {
  writeFileSync(join(dir, 'dump.rdb'), Buffer.concat(chunks));
  return contentsOf(await (await start()).connect());
}

function finish(snapshot) {
  while (snapshot.step(Infinity) !== Progress.Done);
}

const many = (prefix, count) => Array.from({ length: count }, (_, index) => `${prefix}${index}`);

const DISTURBANCES = {
  'writes of every family': [],
  'compressed lists': [],
  'SWAPDB and FLUSHDB': ['SWAPDB 0 1', 'FLUSHDB ASYNC', 'SWAPDB 0 1'],
  FLUSHALL: ['FLUSHALL SYNC'],
  'deleting and overwriting large values': [
    'UNLINK set:large list:large',
    'DEL stream:large hash:large',
    'SET zset:large x',
  ],
  'tables that grow': ['DEBUG POPULATE 20000 more', ['SADD', 'set:large', ...many('more', 20_000)]],
  'tables that shrink': [
    ['DEL', ...many('plain:', SIZE - 20)],
    ['HDEL', 'hash:large', ...many('m', SIZE - 20)],
  ],
  'encodings that change back': [`SPOP set:large ${SIZE * 1.7}`, 'SPOP set:large 200', 'LTRIM list:large 1500 1503'],
  'expiry and eviction': [
    'PEXPIREAT zset:large 1',
    'HPEXPIRE hash:large 1 FIELDS 2 m1 m2',
    'CONFIG SET maxmemory-policy allkeys-random maxmemory 500kb',
  ],
};

test.for(Object.keys(DISTURBANCES))(
  'a snapshot holds exactly one instant through %s',
  async (name, { dir, start, server, redis }) => {
    const chance = new Chance(Object.keys(DISTURBANCES).indexOf(name));
    if (name === 'compressed lists') await redis.call('CONFIG SET list-compress-depth 1 list-max-listpack-size 20');
    await fill(redis, chance);
    const before = await contentsOf(redis);
    const { snapshot, chunks } = takeSnapshot(server);
    let steps = 0;
    for (; snapshot.step(0) !== Progress.Done; steps++) {
      if (steps === 30) await redis.pipeline(DISTURBANCES[name]);
      await write(redis, chance, 12);
    }
    expect(steps).toBeGreaterThan(30);
    expect(await contentsOf(redis)).not.toEqual(before);
    expect(await loaded({ dir, start }, chunks)).toEqual(before);
  },
);

test("a snapshot holds exactly one instant through Redis 8's writes", async ({ dir, start, server, redis }) => {
  const chance = new Chance(19);
  const size = SIZE / 3;
  await redis.pipeline([...fillEveryType(chance, 'large', size), ...fillEveryType(chance, 'small', 5)]);
  await redis.call(['XREADGROUP', 'GROUP', 'group', 'reader', 'COUNT', size / 2, 'STREAMS', 'stream:large', '>']);
  const before = await contentsOf(redis);
  const { snapshot, chunks } = takeSnapshot(server);
  while (snapshot.step(0) !== Progress.Done) {
    await redis.pipeline(Array.from({ length: 12 }, () => randomRedis8Write(chance, ['large', 'small'], size)));
  }
  expect(await contentsOf(redis)).not.toEqual(before);
  expect(await loaded({ dir, start }, chunks)).toEqual(before);
});

test('a snapshot survives every block being moved', async ({ dir, start, server, redis }) => {
  const chance = new Chance(20);
  const { arena, containers } = server.core.keyspace.storage;
  await fill(redis, chance);
  const before = await contentsOf(redis);
  const { snapshot, chunks } = takeSnapshot(server);
  await write(redis, chance, 300);
  whileEvacuating(arena, () => {
    const handles = Array.from({ length: containers.handleLimit }, (_, handle) => containers.find(handle));
    for (const each of [server.core.keyspace.database(0).table, ...handles]) {
      for (let cursor = each?.compact(0); cursor; ) cursor = each.compact(cursor);
    }
  });
  await write(redis, chance, 300);
  finish(snapshot);
  expect(await loaded({ dir, start }, chunks)).toEqual(before);
});

test('a write to a large collection does not make it be written whole', async ({ server, redis }) => {
  await redis.call(['ZADD', 'zset', ...many('member', 50_000).flatMap((member) => [1, member])]);
  const { snapshot } = takeSnapshot(server);
  await redis.expect('ZADD zset 2 member7', 0);
  const [{ output }] = snapshot.largeValues;
  expect(output.toBuffer().length).toBeLessThan(300);
  snapshot.abandon();
});

test('a slow sink stops the walk, and loses nothing', async ({ dir, start, server, redis }) => {
  const chance = new Chance(21);
  await fill(redis, chance);
  const before = await contentsOf(redis);
  const { snapshot, sink, chunks } = takeSnapshot(server);
  sink.isCongested = true;
  await write(redis, chance, 2000);
  expect(snapshot.step(Infinity)).toBe(Progress.Waiting);
  expect(chunks).toEqual([]);
  expect(snapshot.keysWritten).toBeLessThan(snapshot.keyCount / 2);
  sink.isCongested = false;
  finish(snapshot);
  expect(await loaded({ dir, start }, chunks)).toEqual(before);
});

test('an abandoned snapshot leaves nothing behind, and the next one is whole', async ({
  dir,
  start,
  server,
  redis,
}) => {
  const chance = new Chance(22);
  await fill(redis, chance);
  const first = takeSnapshot(server).snapshot;
  await write(redis, chance, 1000);
  for (let step = 0; step < 5; step++) first.step(0);
  first.abandon();
  const before = await contentsOf(redis);
  const { snapshot, chunks } = takeSnapshot(server);
  await write(redis, chance, 1000);
  finish(snapshot);
  expect(await loaded({ dir, start }, chunks)).toEqual(before);
});

test('what a snapshot holds on to costs no further keys their place', async ({ server, redis }) => {
  await redis.call(['RPUSH', 'list', ...many('x'.repeat(1000), 100)]);
  await redis.pipeline(many('copy', 49).map((key) => ['COPY', 'list', key]));
  const { arena } = server.core.keyspace.storage;
  const { snapshot } = takeSnapshot(server);
  await redis.call([
    'CONFIG',
    'SET',
    'maxmemory-policy',
    'allkeys-lru',
    'maxmemory',
    Math.round(arena.usedBytes * 0.9),
  ]);
  await redis.pipeline(Array(5).fill('PING'));
  expect(await redis.call('DBSIZE')).toBeGreaterThan(35);
  expect(Number(await redis.info('mem_not_counted_for_evict'))).toBeGreaterThan(100_000);
  finish(snapshot);
  expect(await redis.info('mem_not_counted_for_evict')).toBe('0');
});
