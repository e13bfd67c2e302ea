import { once } from 'node:events';
import { Redis } from 'ioredis';
import { describe, expect, onTestFinished } from 'vitest';
import { test } from './support/server.js';

describe.for([2, 3])('ioredis in RESP%i', (protocol) => {
  async function connect({ port }, options = {}) {
    const client = new Redis({ host: '127.0.0.1', port, protocol, ...options });
    onTestFinished(() => client.disconnect());
    await once(client, 'ready');
    return client;
  }

  test('connects with a name and a database', async ({ server }) => {
    const client = await connect(server, { db: 3, connectionName: 'shop' });
    expect(await client.client('INFO')).toMatch(new RegExp(`name=shop .* db=3 .* resp=${protocol} `));
  });

  test('uses the five core types, with binary values', async ({ server }) => {
    const client = await connect(server);
    const bytes = Buffer.from([0, 255, 13, 10]);
    await client.set('string', bytes, 'EX', 100);
    await client.rpush('list', 'ä', 'b');
    await client.hset('hash', { name: 'x', age: 3 });
    await client.sadd('set', 2, 1);
    await client.zadd('zset', 1.5, 'low', 2, 'high');
    expect(await client.getBuffer('string')).toEqual(bytes);
    expect(await client.lrange('list', 0, -1)).toEqual(['ä', 'b']);
    expect(await client.hgetall('hash')).toEqual({ name: 'x', age: '3' });
    expect(await client.smembers('set')).toEqual(['1', '2']);
    expect(await client.zrange('zset', 0, -1, 'WITHSCORES')).toEqual(['low', '1.5', 'high', '2']);
    await expect(client.incr('list')).rejects.toThrow(/^WRONGTYPE/);
  });

  test('pipelines, runs transactions and streams a scan', async ({ server }) => {
    const client = await connect(server);
    const keys = Array.from({ length: 500 }, (_, index) => `k${index}`).sort();
    await client.pipeline(keys.map((key) => ['set', key, 1])).exec();
    expect(await client.multi().incr('k0').get('k0').exec()).toEqual([
      [null, 2],
      [null, '2'],
    ]);
    expect((await client.scanStream().toArray()).flat().sort()).toEqual(keys);
  });

  test('blocks and subscribes', async ({ server }) => {
    const [waiter, sender] = [await connect(server), await connect(server)];
    const popped = waiter.blpop('queue', 0);
    await server.untilBlocked();
    await sender.rpush('queue', 'job');
    expect(await popped).toEqual(['queue', 'job']);
    await waiter.subscribe('news');
    const message = once(waiter, 'message');
    await sender.publish('news', 'hello');
    expect(await message).toEqual(['news', 'hello']);
  });
});
