import { expect, onTestFinished } from 'vitest';
import { RESPITE, ServerProcess } from '../support/process.js';
import { encode } from '../support/resp-client.js';
import { test } from '../support/server.js';
import { until } from '../support/until.js';

const MB = 1024 * 1024;
const TOO_MANY = '-ERR max number of clients reached\r\n';

test('clients are served up to maxclients, and the next is told why not', async ({ start }) => {
  const server = await start('--maxclients', '300');
  const clients = await Promise.all(Array.from({ length: 300 }, () => server.connect()));
  expect(new Set(await Promise.all(clients.map((client) => client.call('INCR n')))).size).toBe(300);
  expect(await (await server.connect()).closed()).toBe(TOO_MANY);
});

test.runIf(process.platform === 'linux')('a low limit on open files lowers maxclients', async ({ dir }) => {
  const server = await ServerProcess.start(['sh', '-c', 'ulimit -n 80 && exec "$@"', 'sh', ...RESPITE], dir);
  onTestFinished(() => server.kill());
  expect(server.output).toContain('maxclients has been reduced to 16');
  const [redis] = await Promise.all(Array.from({ length: 16 }, () => server.connect()));
  expect(await (await server.connect()).closed()).toBe(TOO_MANY);
  await redis.expectError('CONFIG SET maxclients 17', /try with 16$/);
});

test('a client that never reads holds a bounded amount, and others are served', async ({ redis, server }) => {
  await redis.expect(`SETRANGE k ${MB - 1} x`, MB);
  const deaf = await server.connect();
  const { connection } = server.core.clients.withId(await deaf.call('CLIENT ID'));
  deaf.socket.pause();
  deaf.send(...Array(1000).fill('GET k'));
  await until(() => connection.outputBytes > 16 * MB);
  for (let turn = 0; turn < 50; turn++) await redis.expect('PING', 'PONG');
  expect(connection.memoryBytes).toBeLessThan(20 * MB);
});

test('a request that comes a byte at a time mixes with no other', async ({ redis, server }) => {
  const slow = await server.connect();
  for (const byte of encode(['SET', 'slow', 'value '.repeat(30)])) {
    slow.write(byte);
    await redis.expect('SET fast other', 'OK');
  }
  expect(await slow.read()).toBe('OK');
  await redis.expect('MGET slow fast', ['value '.repeat(30), 'other']);
});

test('timeout closes an idle client, but not one that is blocked or subscribed', async ({ redis, server }) => {
  const [blocked, subscriber] = [await server.connect(), await server.connect()];
  blocked.send('BLPOP k 0');
  await subscriber.call('SUBSCRIBE c');
  await server.untilBlocked();
  await redis.expect('CONFIG SET timeout 100', 'OK');
  for (const client of server.core.clients.all()) client.lastActiveAt -= 101_000;
  server.core.clients.closeOverdue();
  await redis.closed();
  expect(server.core.clients.count).toBe(2);
});
