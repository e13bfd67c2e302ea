import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { ChildProcess, RESPITE } from '../../support/process.js';
import { until } from '../../support/until.js';
import { REDIS_RELEASE } from '../support/redis.js';
import { test } from './support.js';

const ID = 'c'.repeat(40);
const VARYING = /^(last-|link-pending|info-refresh|role-reported-time|slave-repl-offset)/;

function requests(port) {
  const since72 = [
    ...['GET announce* nothing announce-ip', 'GET LOGLEVEL', 'SET announce-port 1 loglevel Verbose', 'GET *'],
    ...['SET announce-port 1 Announce-Port 2', 'SET announce-port 1 announce-ip', 'SET deny-scripts-reconfig no'],
    ...['SET announce-port 65536', 'SET loglevel loud', 'SET announce-ip', 'PUT a b'],
  ].map((words) => `CONFIG ${words}`);
  const subcommands = [
    ...['', 'NOTHING', 'MYID', 'MASTER', 'MASTER x', 'REPLICAS x', 'SENTINELS x', 'SENTINELS m', 'PENDING-SCRIPTS'],
    ...['GET-MASTER-ADDR-BY-NAME m', 'GET-MASTER-ADDR-BY-NAME x', 'CKQUORUM m', 'CKQUORUM x', 'INFO-CACHE x'],
    ...['MONITOR n 127.0.0.1 x y', 'MONITOR n 127.0.0.1 x 1', 'MONITOR n 127.0.0.1 0 0', 'MONITOR n localhost 0 1'],
    ...['MONITOR n 127.0.0.1 70000 1', `MONITOR m 127.0.0.1 ${port} 1`, 'MONITOR n 127.0.0.1 0 1', 'CKQUORUM n'],
    ...['FAILOVER n', 'FAILOVER x', 'RESET n*', 'RESET N', 'REMOVE n', 'REMOVE n', 'FLUSHCONFIG'],
    ...['SET x quorum 1', 'SET m quorum 0', 'SET m Quorum x', 'SET m colour red', 'SET m quorum 2 quorum'],
    ...['SET m rename-command a', 'SET m rename-command a ""', 'SET m rename-command a b', 'SET m rename-command a A'],
    ...['SET m notification-script x', 'SET m master-reboot-down-after-period -1', 'SET m failover-timeout 07'],
    ...['SET m parallel-syncs 3 failover-timeout 9000 auth-user "" master-reboot-down-after-period 0'],
    ...['DEBUG', 'DEBUG ask-period', 'DEBUG ask-period 0', 'DEBUG x 1', 'DEBUG Ask-Period 5 tilt-period 6', 'DEBUG'],
    ...['SIMULATE-FAILURE help', 'SIMULATE-FAILURE x', 'SIMULATE-FAILURE crash-after-election'],
    ...['CONFIG GET announce-port', 'CONFIG SET resolve-hostnames maybe', 'CONFIG SET x y'],
    ...['x 1 *', `${port} x *`, `${port} 3 *`, '0 3 a', `${port} 3 a`, `${port} 3 b`, `${port} 2 b`, `${port} 4 b`].map(
      (words) => `IS-MASTER-DOWN-BY-ADDR 127.0.0.1 ${words}`,
    ),
    ...(REDIS_RELEASE >= 7.2 ? since72 : []),
  ];
  return [
    ...subcommands.map((words) => `SENTINEL ${words}`),
    'ROLE',
    'PUBLISH a b',
    'PUBLISH __sentinel__:hello x',
    'GET k',
    'INFO memory',
    'INFO sentinel',
  ];
}

function steady(fields) {
  return Object.entries(fields).map(([name, value]) => [name, VARYING.test(name) || value]);
}

test.for([2, 3])('a sentinel replies as one of Redis does, in RESP%i', async (protocol, { deployment }) => {
  // Sharing an ID, each takes the other's hellos for its own.
  const { port } = await deployment.server('Redis');
  const lines = [`sentinel monitor m 127.0.0.1 ${port} 2`, `sentinel myid ${ID}`];
  const [ours, theirs] = await Promise.all(['Respite', 'Redis'].map((kind) => deployment.sentinel(kind, lines)));
  const both = (request) => Promise.all([ours, theirs].map(({ client }) => client.raw(request)));
  await both(`HELLO ${protocol}`);
  for (const request of requests(port)) {
    const [reply, expected] = await both(request);
    expect.soft(reply, request).toBe(expected);
  }
  if (REDIS_RELEASE < 7.4) return;
  const [commands, expected] = await Promise.all(
    [ours, theirs].map(async ({ client }) => {
      const names = (await client.call('COMMAND LIST')).sort();
      return (await client.call(['COMMAND', 'INFO', ...names])).map((facts) => facts.slice(0, 7));
    }),
  );
  expect(commands).toEqual(expected);
});

test('each describes a deployment as the other does, and carries on from the file of the other', async ({
  deployment,
}) => {
  const master = await deployment.server('Redis', '--requirepass', 'hush');
  const replica = await deployment.server(
    'Redis',
    '--replicaof',
    '127.0.0.1',
    master.port,
    '--masterauth',
    'hush',
    '--requirepass',
    'hush',
  );
  await until(() => replica.output.includes('Finished with success'));
  const lines = [
    `sentinel monitor m 127.0.0.1 ${master.port} 2`,
    'sentinel auth-pass m hush',
    'sentinel rename-command m CONFIG other',
    'sentinel master-reboot-down-after-period m 5000',
    'sentinel announce-ip 127.0.0.1',
    'sentinel current-epoch 7',
  ];
  await deployment.sentinel('Redis', lines);
  let sentinel = await deployment.sentinel('Respite', lines);
  const views = [];
  for (const successor of ['Redis', 'Respite', undefined]) {
    const nodes = await until(async () => {
      const nodes = [
        await sentinel.describe('MASTER'),
        await sentinel.describe('REPLICAS'),
        await sentinel.describe('SENTINELS'),
      ].flat();
      return nodes.length === 3 && nodes.every(({ flags, runid }) => runid !== '' && !flags.includes(',')) && nodes;
    });
    await sentinel.client.expect('SENTINEL FLUSHCONFIG', 'OK');
    const state = readFileSync(sentinel.file, 'latin1').match(/^sentinel .*/gm);
    views.push({ nodes: nodes.map(steady), state: state.map((line) => line.replaceAll('"', '')).sort() });
    await sentinel.kill();
    if (successor) sentinel = await deployment.resume(successor, sentinel);
  }
  expect(views[0]).toEqual(views[1]);
  expect(views[2]).toEqual(views[1]);
});

test('without a config file a sentinel does not start', async () => {
  const child = new ChildProcess([...RESPITE, '--sentinel', '--port', '0']);
  expect([await child.exited, child.output]).toEqual([1, expect.stringContaining('Sentinel needs config file')]);
});
