import { expect } from 'vitest';
import { until } from '../support/until.js';
import { load, test } from './support.js';

const Redis = load('ioredis');
const Redlock = load('redlock');
const { RateLimiterRedis } = load('rate-limiter-flexible');
const { createClient } = load('redis');

test('Redlock refuses a lock that is held, extends it, and hands it on', async ({ address, own, redis }) => {
  const [holder, rival] = [0, 1].map(() => new Redlock([own(new Redis(address))], { retryCount: 0 }));
  const lock = await holder.lock('resource', 60_000);
  await expect(rival.lock('resource', 60_000)).rejects.toThrow('attempts to lock the resource');
  await lock.extend(600_000);
  expect(await redis.call('TTL resource')).toBeGreaterThan(60);
  await lock.unlock();
  await (await rival.lock('resource', 60_000)).unlock();
  await redis.expect('EXISTS resource', 0);
});

test('Redlock lets one of many contenders in at a time', async ({ address, own, redis }) => {
  const contend = async () => {
    const client = own(new Redis(address));
    const redlock = new Redlock([client], { retryCount: -1, retryDelay: 2, retryJitter: 2 });
    for (let round = 0; round < 10; round++) {
      const lock = await redlock.lock('guard', 60_000);
      await client.set('total', Number(await client.get('total')) + 1);
      await lock.unlock();
    }
  };
  await Promise.all(Array.from({ length: 5 }, contend));
  await redis.expect('GET total', '50');
});

test('a limiter admits exactly its points, through either client', async ({ address, own }) => {
  const settings = { points: 20, duration: 600 };
  const nodeRedis = own(await createClient({ socket: address }).connect());
  const limiters = [
    new RateLimiterRedis({ ...settings, storeClient: own(new Redis(address)) }),
    new RateLimiterRedis({ ...settings, storeClient: nodeRedis, useRedisPackage: true }),
  ];
  const attempts = await Promise.allSettled(Array.from({ length: 50 }, (_, at) => limiters[at % 2].consume('user')));
  expect(attempts.filter(({ status }) => status === 'fulfilled')).toHaveLength(20);
  expect(await limiters[0].get('user')).toMatchObject({ consumedPoints: 50, remainingPoints: 0 });
  await limiters[0].delete('user');
  expect(await limiters[1].consume('user', 5)).toMatchObject({ remainingPoints: 15 });
});

test("node-redis's cache answers by itself until a script changes the key", async ({ address, own, redis }) => {
  const client = own(await createClient({ socket: address, RESP: 3, clientSideCache: { ttl: 0 } }).connect());
  await redis.expect('SET price 1', 'OK');
  expect([await client.get('price'), await client.get('price')]).toEqual(['1', '1']);
  expect(await redis.info('cmdstat_get')).toMatch(/^calls=1,/);
  await redis.expect(['EVAL', 'return redis.call("incr", KEYS[1])', 1, 'price'], 2);
  await until(async () => (await client.get('price')) === '2');
});
