import { expect, onTestFinished } from 'vitest';
import { startServer } from '../../src/index.js';
import { makeCertificate, tlsFlags } from '../support/certificates.js';
import { freePort } from '../support/process.js';
import { until } from '../support/until.js';
import { expectSameData, test, untilLogged } from './support.js';

test('a link runs over TLS, to a master that is trusted', async ({ dir, node }) => {
  const authority = makeCertificate('authority');
  const member = makeCertificate('member', authority);
  const port = String(await freePort());
  const master = await node('--tls-port', port, ...tlsFlags(dir, 'master', member, authority));
  const follow = ['--tls-replication', 'yes', '--replicaof', '127.0.0.1', port];
  await master.redis.call('DEBUG POPULATE 1000');
  const replica = await node(...follow, ...tlsFlags(dir, 'replica', member, authority));
  await expectSameData(master.redis, replica.redis);
  await master.redis.call(['SET', 'large', 'x'.repeat(1_500_000)]);
  await expectSameData(master.redis, replica.redis);
  const wary = await node(...follow, ...tlsFlags(dir, 'wary', member, makeCertificate('another authority')));
  await untilLogged(wary, 'Error condition on socket for SYNC');
});

test('an embedded replica follows an embedded master, through its resets and restarts', async () => {
  const master = await startServer();
  onTestFinished(() => master.close());
  master.call('SET', 'k', 'v');
  const replica = await startServer({ replicaOf: master });
  onTestFinished(() => replica.close());
  await until(() => replica.call('GET', 'k') === 'v');
  expect(() => replica.call('SET', 'k', 'w')).toThrow(/^READONLY/);
  master.reset();
  await until(() => replica.call('DBSIZE') === 0);
  master.call('SET', 'k', 'again');
  await replica.restart();
  await until(() => replica.call('GET', 'k') === 'again');
  await expect(startServer({ replicaOf: master.url })).rejects.toThrow('`replicaOf` must have a `host` and a `port`');
});
