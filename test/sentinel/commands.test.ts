import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { makeCertificate } from '../support/certificates.js';
import { freePort } from '../support/process.js';
import { RespClient } from '../support/resp-client.js';
import { until } from '../support/until.js';
import { fieldsOf, test } from './support.js';

const monitor = ({ port }, quorum = 2) => `sentinel monitor m 127.0.0.1 ${port} ${quorum}`;
const masterOf = async ({ client }) => fieldsOf(await client.call('SENTINEL MASTER m'));
const peersOf = async ({ client }) => (await client.call('SENTINEL SENTINELS m')).map(fieldsOf);

test('a sentinel has no data commands, and says what it is', async ({ watch, server }) => {
  const { client } = await watch([monitor(server)]);
  await client.expectError('GET k', /^ERR unknown command 'GET'/);
  await client.expectError('CONFIG GET port', /^ERR unknown command 'CONFIG'/);
  await client.expectError('PUBLISH news hi', 'ERR Only HELLO messages are accepted by Sentinel instances.');
  await client.expect('ROLE', ['sentinel', ['m']]);
  expect(await client.info('redis_mode')).toBe('sentinel');
  expect(await client.info('master0')).toBe(`name=m,status=ok,address=127.0.0.1:${server.port},slaves=0,sentinels=1`);
  const hello = await client.call('HELLO 3');
  expect([hello.get('mode'), hello.has('role')]).toEqual(['sentinel', false]);
});

test('subscribers hear events, and never a password', async ({ watch, server }) => {
  const { client, logLines, port } = await watch([]);
  const listener = await RespClient.connect(port);
  await listener.call('PSUBSCRIBE *');
  const next = async () => (await listener.read()).slice(2).join(' ');
  const master = `master m 127.0.0.1 ${server.port}`;
  await client.expect(`SENTINEL MONITOR m 127.0.0.1 ${server.port} 2`, 'OK');
  expect(await next()).toBe(`+monitor ${master} quorum 2`);
  await client.expect('SENTINEL SET m auth-pass hush down-after-milliseconds 1', 'OK');
  expect(await next()).toBe(`+set ${master} auth-pass ******`);
  await next();
  await server.stop();
  expect(await next()).toBe(`+sdown ${master}`);
  expect(logLines.join()).not.toContain('hush');
});

test('a SET with one bad option changes nothing', async ({ watch, server }) => {
  const sentinel = await watch([monitor(server)]);
  await sentinel.client.expectError('SENTINEL SET m quorum 5 parallel-syncs 0', /^ERR Invalid argument '0'/);
  await sentinel.client.expectError('SENTINEL SET m constructor 1', /^ERR Unknown option/);
  expect((await masterOf(sentinel)).quorum).toBe('2');
});

test('malformed hellos are ignored', async ({ watch, server }) => {
  const sentinel = await watch([monitor(server)]);
  const good = ['127.0.0.1', server.port, 'other', 1, 'm', '127.0.0.1', server.port, 1];
  const faults = [
    [0, ''],
    [0, 'a b'],
    [1, 70_000],
    [2, 'a\nb'],
    [3, -1],
    [3, 2 ** 60],
    [4, 'x'],
    [6, 'x'],
    [7, '1,2'],
  ];
  for (const [index, value] of faults) {
    await sentinel.client.expect(['PUBLISH', '__sentinel__:hello', good.with(index, value).join()], 1);
  }
  expect(await peersOf(sentinel)).toEqual([]);
  await sentinel.client.expect(['PUBLISH', '__sentinel__:hello', good.join()], 1);
  expect(await peersOf(sentinel)).toMatchObject([{ runid: 'other' }]);
});

test('it logs in to servers, uses their names for commands, and takes a new password at once', async ({
  watch,
  start,
}) => {
  const server = await start(
    '--user',
    'default',
    'off',
    '--user',
    'guard',
    'on',
    '>key',
    '&*',
    '+@all',
    '--rename-command',
    'INFO',
    'FACTS',
  );
  const sentinel = await watch([monitor(server), 'sentinel auth-user m guard', 'sentinel auth-pass m wrong']);
  await until(() => sentinel.logLines.some((line) => line.includes("refuses this sentinel's password")));
  await until(async () => (await masterOf(sentinel)).flags === 'master,disconnected');
  await sentinel.client.expect('SENTINEL SET m auth-pass key rename-command info FACTS', 'OK');
  await until(async () => (await masterOf(sentinel)).runid.length === 40);
});

test('sentinels log in to each other with the shared password, or as the user they are given', async ({
  watch,
  server,
}) => {
  const lines = [monitor(server), 'sentinel down-after-milliseconds m 200', 'requirepass shared'];
  const [first, second] = [await watch(lines, 'a.conf'), await watch(lines, 'b.conf')];
  await first.client.expectError('SENTINEL MYID', /^NOAUTH/);
  for (const { client } of [first, second]) await client.expect('AUTH shared', 'OK');
  const isLoggedInAs = async (user) =>
    new RegExp(`name=sentinel-.* user=${user} `).test(await second.client.call('CLIENT LIST'));
  await until(() => isLoggedInAs('default'));
  await first.client.expect('SENTINEL CONFIG SET sentinel-user peer sentinel-pass own', 'OK');
  await until(async () => (await peersOf(first))[0]?.flags.includes('s_down'));
  await first.client.expectError('SENTINEL CKQUORUM m', /^NOQUORUM 1 usable Sentinels/);
  await second.client.expect('ACL SETUSER peer on >own &* +@all', 'OK');
  await until(() => isLoggedInAs('peer'));
});

test('host names need resolve-hostnames, and are passed on with announce-hostnames', async ({ watch, server }) => {
  const [first, second] = [
    await watch([], 'a.conf'),
    await watch([monitor(server), 'sentinel resolve-hostnames yes'], 'b.conf'),
  ];
  const { client } = first;
  const port = String(server.port);
  await client.expectError(`SENTINEL MONITOR m localhost ${port} 2`, 'ERR Invalid IP address or hostname specified');
  await client.expect('SENTINEL CONFIG SET resolve-hostnames yes announce-ip localhost', 'OK');
  await client.expect(`SENTINEL MONITOR m localhost ${port} 2`, 'OK');
  await client.expect('SENTINEL GET-MASTER-ADDR-BY-NAME m', ['127.0.0.1', port]);
  await client.expect('SENTINEL CONFIG SET announce-hostnames yes', 'OK');
  await client.expect('SENTINEL GET-MASTER-ADDR-BY-NAME m', ['localhost', port]);
  await until(async () => (await peersOf(second))[0]?.flags === 'sentinel');
  expect(await peersOf(second)).toMatchObject([{ ip: '127.0.0.1', port: String(first.port) }]);
});

test.skipIf(process.platform === 'win32')(
  'a script is retried when it asks for that or hangs',
  async ({ dir, watch, server }) => {
    const steps =
      'echo "$1" >> calls; case $(wc -l < calls | tr -d " ") in 1) exit 1;; 2) exec sleep 30;; *) exit 7;; esac';
    writeFileSync(join(dir, 'tell'), `#!/bin/sh\n${steps}\n`, { mode: 0o755 });
    const denying = await watch([monitor(server)], 'a.conf');
    await denying.client.expectError(
      'SENTINEL SET m notification-script tell',
      /^ERR Reconfiguration of scripts path is denied/,
    );
    const { client, logLines } = await watch([monitor(server), 'sentinel deny-scripts-reconfig no']);
    await client.expectError(
      'SENTINEL SET m notification-script nothing',
      /^ERR Notification script seems non existing/,
    );
    await client.expect('SENTINEL DEBUG script-retry-delay 1', 'OK');
    await client.expect('SENTINEL SET m notification-script tell', 'OK');
    const job = await until(async () => {
      const [job] = (await client.call('SENTINEL PENDING-SCRIPTS')).map(fieldsOf);
      return job['retry-num'] === '2' && job['run-time'] > 500 && job;
    });
    expect(job).toMatchObject({ argv: ['tell', '+set', expect.stringContaining('master m')], flags: 'running' });
    await client.expect('SENTINEL DEBUG script-max-runtime 500', 'OK');
    await until(() => logLines.includes('-script-error tell 0 7'));
    expect(logLines).toContain(`-script-timeout tell ${job.pid}`);
    await client.expect('SENTINEL PENDING-SCRIPTS', []);
  },
);

test('with tls-replication it reaches servers and sentinels over TLS', async ({ dir, start, watch }) => {
  const authority = makeCertificate('authority');
  const { cert, key } = makeCertificate('member', authority);
  const lines = Object.entries({ 'tls-cert-file': cert, 'tls-key-file': key, 'tls-ca-cert-file': authority.cert }).map(
    ([name, contents]) => {
      writeFileSync(join(dir, name), contents);
      return `${name} ${name}`;
    },
  );
  const port = await freePort();
  await start('--tls-port', String(port), ...lines.map((line) => `--${line}`));
  lines.push(monitor({ port }), 'tls-replication yes');
  const first = await watch([...lines, `tls-port ${await freePort()}`], 'a.conf');
  const secondPort = await freePort();
  await watch([...lines, `tls-port ${secondPort}`], 'b.conf');
  await until(async () => (await peersOf(first))[0]?.flags === 'sentinel');
  expect(await peersOf(first)).toMatchObject([{ port: String(secondPort) }]);
});
