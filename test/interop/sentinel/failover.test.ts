import { readFileSync } from 'node:fs';
import { Redis } from 'ioredis';
import { expect, onTestFinished } from 'vitest';
import { until } from '../../support/until.js';
import { test } from './support.js';

const QUICKLY = 'SENTINEL DEBUG publish-period 200 ping-period 500 ask-period 200 info-period 500 tilt-trigger 60000';

async function untilAll(subjects, condition) {
  for (const subject of subjects) await until(() => condition(subject));
}

/** Only the first sentinel can stand for election: the quorum of the others is beyond reach, but they vote. */
async function deploy(deployment, serverKinds, sentinelKinds) {
  const master = await deployment.server(serverKinds[0]);
  const replicas = await Promise.all(
    serverKinds.slice(1).map((kind) => deployment.server(kind, '--replicaof', '127.0.0.1', master.port)),
  );
  await untilAll(replicas, ({ output }) => output.includes('MASTER <-> REPLICA sync: Finished with success'));
  const sentinels = await Promise.all(
    sentinelKinds.map((kind, index) =>
      deployment.sentinel(kind, [
        `sentinel monitor m 127.0.0.1 ${master.port} ${index === 0 ? 3 : 4}`,
        'sentinel down-after-milliseconds m 1500',
        'sentinel failover-timeout m 10000',
      ]),
    ),
  );
  for (const { client } of sentinels) await client.expect(QUICKLY, 'OK');
  await untilAll(sentinels, async (sentinel) => {
    const nodes = [...(await sentinel.describe('REPLICAS')), ...(await sentinel.describe('SENTINELS'))];
    return nodes.filter(({ flags, runid }) => runid !== '' && !flags.includes(',')).length === 4;
  });
  return { master, replicas, sentinels };
}

test.for([
  { leader: 'Respite', voter: 'Redis', servers: 'Redis' },
  { leader: 'Redis', voter: 'Respite', servers: 'Redis' },
  { leader: 'Respite', voter: 'Redis', servers: 'Respite' },
  { leader: 'Redis', voter: 'Respite', servers: 'Respite' },
])(
  'elected by $voter sentinels, a $leader sentinel replaces a killed $servers master, and ioredis writes on',
  async ({ leader, voter, servers }, { deployment }) => {
    const { master, replicas, sentinels } = await deploy(deployment, Array(3).fill(servers), [leader, voter, voter]);
    const places = sentinels.map(({ port }) => ({ host: '127.0.0.1', port }));
    const redis = new Redis({ name: 'm', sentinels: places, maxRetriesPerRequest: null, retryStrategy: () => 50 });
    redis.on('error', () => {});
    onTestFinished(() => redis.disconnect());
    await redis.set('before', 1);
    expect(await redis.wait(2, 0)).toBe(2);

    await master.kill();
    await redis.set('after', 2);
    expect(await redis.mget('before', 'after')).toEqual(['1', '2']);
    await untilAll(sentinels, ({ output }) => output.includes('+switch-master'));
    expect(sentinels.map(({ output }) => output.includes('+elected-leader'))).toEqual([true, false, false]);

    await deployment.server(servers, '--port', master.port);
    await untilAll([...replicas, master], async ({ port }) => {
      const reader = new Redis(port, '127.0.0.1', { enableReadyCheck: false }).on('error', () => {});
      return (
        (await reader
          .get('after')
          .catch(() => null)
          .finally(() => reader.disconnect())) === '2'
      );
    });
    expect(new Set(await Promise.all(sentinels.map((sentinel) => sentinel.masterPort()))).size).toBe(1);
  },
);

test('the documented rights suffice to promote, and the promotion outlasts a crash', async ({ deployment }) => {
  const [rights] = /^&__sentinel__.*/m.exec(
    readFileSync(new URL('../../../docs/sentinel.md', import.meta.url), 'utf8'),
  );
  const user = ['--user', 'guard', 'on', '>key', ...rights.split(' ')];
  const master = await deployment.server('Redis', ...user);
  const replica = await deployment.server('Redis', '--replicaof', '127.0.0.1', master.port, ...user);
  const lines = [`monitor m 127.0.0.1 ${master.port} 1`, 'auth-user m guard', 'auth-pass m key'];
  const sentinel = await deployment.sentinel(
    'Respite',
    lines.map((line) => `sentinel ${line}`),
  );
  await sentinel.client.pipeline([QUICKLY, 'SENTINEL SIMULATE-FAILURE crash-after-promotion']);
  await until(async () => (await sentinel.client.call('SENTINEL FAILOVER m')) === 'OK');
  expect(await sentinel.exited).toBe(99);
  await (await replica.connect()).expect('ACL LOG', []);
  const successor = await deployment.resume('Redis', sentinel);
  expect(await successor.describe('MASTER')).toMatchObject({ port: String(replica.port), 'config-epoch': '1' });
});
