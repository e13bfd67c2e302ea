import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Cluster } from 'ioredis';
import { expect } from 'vitest';
import { ChildProcess, freePort } from '../../support/process.js';
import { RespClient } from '../../support/resp-client.js';
import { until } from '../../support/until.js';
import { manage, run, test, untilAgreed, untilFollowing } from './support.js';

const HEALTHY = /All nodes agree about slots configuration[\s\S]*All 16384 slots covered/;

async function keyCounts(nodes) {
  return Promise.all(nodes.map(({ redis }) => redis.call('DBSIZE')));
}

test('redis-cli builds, grows, reshards and shrinks a cluster under a writing client', async ({
  startNode,
  onTestFinished,
}) => {
  const nodes = await Promise.all(Array.from({ length: 5 }, () => startNode('respite')));
  const [first, second, third, added, replica] = nodes;
  // No node is meant to fail here, however busy the machine is. Frequent pings keep the gossip quick.
  for (const { redis } of nodes)
    await redis.expect('CONFIG SET cluster-node-timeout 15000 cluster-ping-interval 500', 'OK');
  expect(await manage('create', first.address, second.address, third.address)).toMatch(HEALTHY);
  await untilAgreed([first, second, third]);
  expect(await run('redis-cli', '-c', '-p', first.port, 'SET', 'foo', 'bar')).toBe('OK\n');
  await third.redis.expect('GETDEL foo', 'bar');

  const client = new Cluster([{ host: '127.0.0.1', port: first.port }]);
  let acknowledged = 0;
  let isWriting = true;
  const keyOf = (index) => `key:${index}`;
  const write = async (count) => {
    await Promise.all(
      Array.from({ length: count }, (_, index) => client.set(keyOf(acknowledged + index), acknowledged + index)),
    );
    acknowledged += count;
  };
  await write(10_000);
  const writing = (async () => {
    while (isWriting) await write(4);
  })();
  onTestFinished(() => {
    client.disconnect();
    writing.catch(() => {});
  });

  await manage('add-node', added.address, first.address);
  await untilAgreed(nodes.slice(0, 4));
  await manage('add-node', replica.address, first.address, '--cluster-slave', '--cluster-master-id', added.id);
  await untilAgreed(nodes);
  await untilFollowing(replica, added);
  await manage('reshard', first.address, '--cluster-from', 'all', '--cluster-to', added.id, '--cluster-slots', 150);
  await untilAgreed(nodes);
  expect(await added.redis.call('DBSIZE')).toBeGreaterThan(0);
  await manage('del-node', first.address, replica.id);
  await untilAgreed(nodes.slice(0, 4));
  await manage('rebalance', first.address, '--cluster-weight', `${added.id}=0`);
  await untilAgreed(nodes.slice(0, 4));
  // A master that has given its last slot away becomes a replica, and cannot be reset while it loads.
  await until(async () => (await added.redis.info('master_link_status')) === 'up');
  await manage('del-node', first.address, added.id);
  isWriting = false;
  await writing;

  expect(await manage('check', second.address)).toMatch(HEALTHY);
  expect(await second.redis.call('CLUSTER INFO')).toContain('cluster_known_nodes:3');
  expect((await keyCounts([first, second, third])).reduce((sum, count) => sum + count)).toBe(acknowledged);
  const values = await Promise.all(Array.from({ length: acknowledged }, (_, index) => client.get(keyOf(index))));
  expect(values.findIndex((value, index) => value !== String(index))).toBe(-1);

  const before = await keyCounts([first, second, third]);
  const output = await run(
    'redis-benchmark',
    '--cluster',
    '-p',
    first.port,
    '-t',
    'set,get',
    '-n',
    3000,
    '-r',
    1000,
    '-c',
    6,
    '-q',
  );
  expect(output).toMatch(/SET: [\d.]+ requests per second[\s\S]*GET: [\d.]+ requests per second/);
  expect((await keyCounts([first, second, third])).every((count, index) => count > before[index])).toBe(true);
});

test('twemproxy shards over three standalone servers, with the config of the docs', async ({
  dir,
  start,
  onTestFinished,
}) => {
  const servers = [await start(), await start(), await start()];
  const [port, statisticsPort] = [await freePort(), await freePort()];
  const ports = new Map([['22121', port], ...servers.map((server, index) => [String(6380 + index), server.port])]);
  const [, example] = /```yaml\n([^`]+)```/.exec(
    readFileSync(new URL('../../../docs/cluster.md', import.meta.url), 'utf8'),
  );
  const file = join(dir, 'nutcracker.yml');
  writeFileSync(
    file,
    example.replace(/(?<=127\.0\.0\.1:)\d+/g, (documented) => ports.get(documented)),
  );
  const ownFiles = ['-o', join(dir, 'nutcracker.log'), '-p', join(dir, 'nutcracker.pid')];
  const proxy = new ChildProcess([
    'nutcracker',
    '-c',
    file,
    '-a',
    '127.0.0.1',
    '-s',
    String(statisticsPort),
    ...ownFiles,
  ]);
  onTestFinished(() => proxy.kill());
  const redis = await until(() => RespClient.connect(port).catch(() => undefined));
  const keys = Array.from({ length: 300 }, (_, index) => `user:${index * 7919}:name`);
  await redis.expect(['MSET', ...keys.flatMap((key) => [key, key])], 'OK');
  await redis.expect(['MGET', ...keys], keys);
  expect(await redis.pipeline(['SADD {a}1 x', 'SADD {a}2 x y', 'SINTER {a}1 {a}2'])).toEqual([1, 2, ['x']]);
  const counts = servers.map(({ core }) => core.keyspace.keyCount);
  expect([counts.every((count) => count > 30), counts[0] + counts[1] + counts[2]]).toEqual([true, 302]);
  await redis.expect(['DEL', ...keys], 300);
  redis.close();
});
