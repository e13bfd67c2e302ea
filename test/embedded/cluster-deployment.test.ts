import { expect } from 'vitest';
import { startCluster } from '../../src/index.js';
import { test } from '../cluster/support.js';
import { ChildProcess, RESPITE } from '../support/process.js';
import { until } from '../support/until.js';

test('behind a password, a master is replaced and comes back as a replica', async ({ form }) => {
  const config = { 'cluster-node-timeout': 500, requirepass: 'hush' };
  const { cluster } = await form({ masters: 3, replicas: 1, config });
  const master = cluster.masterOf(Buffer.from('foo'));
  const replica = cluster.servers.find((server) => server.call('ROLE')[2] === master.port);
  master.call('SET', 'foo', 1);
  await until(() => replica.call('DBSIZE') === 1);
  expect(await cluster.failover('foo')).toBe(replica);
  expect(replica.call('GET', 'foo')).toBe('1');
  await expect(cluster.failover('foo')).rejects.toThrow('There is no replica that could take over');
  await master.restart();
  await cluster.ready();
  expect([master.call('ROLE')[0], master.call('DBSIZE')]).toEqual(['slave', 1]);
});

test('what cannot happen is refused at once', async ({ form }) => {
  const { cluster } = await form({ masters: 2 });
  await expect(cluster.failover('foo')).rejects.toThrow('A failover needs three masters');
  await cluster.masterOf('foo').stop();
  expect(() => cluster.masterOf('foo')).toThrow('No running server has slot 12182');
  await cluster.close();
  await expect(cluster.ready()).rejects.toThrow('The deployment is closed');
});

test('with a folder, a second start finds the cluster and its data', async ({ dir, form }) => {
  const options = { replicas: 1, config: { dir, appendonly: true } };
  const first = await form(options);
  first.cluster.masterOf('foo').call('SET', 'foo', 'kept');
  await first.cluster.close();
  const second = await form(options);
  expect([second.ids, second.cluster.masterOf('foo').call('GET', 'foo')]).toEqual([first.ids, 'kept']);
});

test('bad options are refused', async () => {
  await expect(startCluster({ masters: 0 })).rejects.toThrow('`masters` must be an integer');
  await expect(startCluster({ port: '7000' })).rejects.toThrow('`port` must be an integer');
  await expect(startCluster({ shards: 3 })).rejects.toThrow("There is no option 'shards'");
  await expect(startCluster({ config: { maxmemory: 'much' } })).rejects.toThrow('argument must be a memory value');
});

test('`respite cluster` runs until it is interrupted', async ({ connect, onTestFinished }) => {
  const command = new ChildProcess([...RESPITE, 'cluster', '--masters', '3', '--replicas', '1', '--port', '0']);
  onTestFinished(() => command.kill());
  const [, port] = await until(() => /The cluster is ready.* -p (\d+)\n/.exec(command.output));
  expect(await (await connect({ port: Number(port) })).call('CLUSTER INFO')).toMatch(/state:ok[\s\S]*known_nodes:6/);
  expect(await command.kill('SIGINT')).toBe(0);
});
