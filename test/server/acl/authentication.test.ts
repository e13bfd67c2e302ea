import { once } from 'node:events';
import { connect } from 'node:net';
import { expect } from 'vitest';
import { ErrorReply, inPairs, RespClient } from '../../support/resp-client.js';
import { test } from '../../support/server.js';
import { until } from '../../support/until.js';

const NOAUTH = 'NOAUTH Authentication required.';
const WRONGPASS = 'WRONGPASS invalid username-password pair or user is disabled.';

/** Only 127.0.0.1 and ::1 count as local, so this peer is a stranger without leaving the machine. */
function stranger({ port }) {
  return RespClient.connect(connect({ port, host: '127.0.0.1', localAddress: '127.0.0.2' }));
}

test('with requirepass, commands wait for the right password, and RESET forgets it', async ({ start }) => {
  const redis = await (await start('--requirepass', 'sesame')).connect();
  await redis.expectError('GET k', NOAUTH);
  await redis.expectError('AUTH sesam', WRONGPASS);
  await redis.expectError('AUTH nobody sesame', WRONGPASS);
  await redis.expect('AUTH sesame', 'OK');
  await redis.expectError('AUTH wrong', WRONGPASS);
  await redis.expect('GET k', null);
  await redis.expect('RESET', 'RESET');
  await redis.expectError('GET k', NOAUTH);
});

test('a failed HELLO changes neither the protocol nor the name', async ({ start }) => {
  const redis = await (await start('--requirepass', 'sesame')).connect();
  await redis.expectError('HELLO 3', /^NOAUTH HELLO must be called/);
  await redis.expectError('HELLO 3 AUTH default wrong SETNAME me', WRONGPASS);
  await redis.expect('AUTH sesame', 'OK');
  expect(await redis.raw('CLIENT GETNAME')).toBe('$-1\r\n');
  await redis.expect('ACL SETUSER ann on >pw +@all', 'OK');
  expect((await redis.call('HELLO 3 AUTH ann pw')).get('proto')).toBe(3);
  await redis.expect('ACL WHOAMI', 'ann');
});

test('a new password holds for new connections, and may be any bytes', async ({ redis, server }) => {
  await redis.expect(['CONFIG', 'SET', 'requirepass', 'a\0 \xff'], 'OK');
  await redis.expect('PING', 'PONG');
  const [first, second] = [await server.connect(), await server.connect()];
  await first.expectError('AUTH a', WRONGPASS);
  await first.expect(['AUTH', 'a\0 \xff'], 'OK');
  await second.expectError('PING', NOAUTH);
  await redis.expect('CONFIG SET requirepass ""', 'OK');
  await second.expect(['ECHO', 'x'.repeat(20_000)], 'x'.repeat(20_000));
});

test('a user who is off cannot log in, and its connections stay', async ({ redis, server }) => {
  await redis.expect('ACL SETUSER default off', 'OK');
  const late = await server.connect();
  await late.expectError('PING', NOAUTH);
  await late.expectError('AUTH default any', WRONGPASS);
  await redis.expect('PING', 'PONG');
});

test('requests are small until the login, and large right behind it', async ({ start }) => {
  const server = await start('--requirepass', 'sesame');
  for (const [request, kind] of [
    ['*11\r\n', 'multibulk'],
    ['*1\r\n$16385\r\n', 'bulk'],
  ]) {
    const early = await server.connect();
    early.write(request);
    expect(await early.closed()).toBe(`-ERR Protocol error: unauthenticated ${kind} length\r\n`);
  }
  const redis = await server.connect();
  expect(await redis.pipeline(['AUTH sesame', ['SET', 'k', 'x'.repeat(20_000)]])).toEqual(['OK', 'OK']);
});

test('a peer that has not logged in cannot pile up unread replies', async ({ start }) => {
  const server = await start('--requirepass', 'sesame');
  const socket = connect(server.port, '127.0.0.1').on('error', () => {});
  await once(socket, 'connect');
  await until(() => server.core.clients.count === 1);
  socket.pause().write(`${'x'.repeat(100)} y\n`.repeat(80_000));
  await until(() => server.core.clients.count === 0);
  socket.destroy();
});

test('the gates are held only while they could refuse', async ({ redis, server }) => {
  const { gates } = server.core.dispatcher;
  await redis.expect('CONFIG SET requirepass sesame', 'OK');
  expect(gates.active).toBe(false);
  const other = await server.connect();
  await other.expectError('PING', NOAUTH);
  await other.expect('AUTH sesame', 'OK');
  expect(gates.active).toBe(false);
  await redis.expect('ACL SETUSER ann', 'OK');
  await redis.expect('ACL DELUSER ann', 1);
  expect(gates.active).toBe(false);
});

test.runIf(process.platform === 'linux')(
  'protected mode ends with a password, or when told',
  async ({ redis, server }) => {
    expect(await (await stranger(server)).closed()).toMatch(/^-DENIED Redis is running in protected mode/);
    await redis.expect('CONFIG SET requirepass sesame', 'OK');
    await (await stranger(server)).expect('AUTH sesame', 'OK');
    await redis.expect('CONFIG SET requirepass ""', 'OK');
    expect(await (await stranger(server)).closed()).toMatch(/^-DENIED/);
    await redis.expect('CONFIG SET protected-mode no', 'OK');
    await (await stranger(server)).expect('PING', 'PONG');
  },
);

test('the body of an HTTP request never runs', async ({ redis, server }) => {
  for (const head of ['POST / HTTP/1.1\r\n', 'PUT / HTTP/1.1\r\nhost: localhost\r\n']) {
    const browser = await server.connect();
    browser.write(`${head}\r\nSET k v\r\n`);
    expect(await browser.closed()).toBe('');
  }
  await redis.expect('EXISTS k', 0);
  expect(server.logLines.filter((line) => line.includes('SECURITY ATTACK'))).toHaveLength(1);
});

test('no password reaches MONITOR, the slow log, the ACL log or the server log', async ({ start }) => {
  const server = await start('--slowlog-log-slower-than', '0', '--loglevel', 'debug');
  const [redis, monitor] = [await server.connect(), await server.connect()];
  await monitor.expect('MONITOR', 'OK');
  const replies = await redis.pipeline([
    'ACL SETUSER ann on >hush +@all',
    'ACL DRYRUN ann AUTH hush',
    'CONFIG SET requirepass hush tls-key-file-pass hush',
    'AUTH hush',
    'HELLO 2 AUTH ann hush',
    'AUTH ann hush-not',
    'ECHO end',
  ]);
  expect(replies.filter((reply) => reply instanceof ErrorReply)).toHaveLength(1);
  await until(() => monitor.received.includes('"end"'));
  const log = await redis.call('ACL LOG');
  expect(Object.fromEntries(inPairs(log[0]))).toMatchObject({ reason: 'auth', object: 'AUTH', username: 'ann' });
  expect(String([monitor.received, await redis.call('SLOWLOG GET -1'), log, server.logLines])).not.toContain('hush');
});
