import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect } from 'vitest';
import { Links } from '../../../src/persistence/transfer/link.js';
import { makeCertificate, tlsFlags } from '../../support/certificates.js';
import { Chance } from '../../support/chance.js';
import { followChanges } from '../../support/changes.js';
import { contentsOf } from '../../support/contents.js';
import { freePort } from '../../support/process.js';
import { everyEncoding } from '../../support/rdb.js';
import { ErrorReply, RespClient } from '../../support/resp-client.js';
import { test as base } from '../../support/server.js';
import { until } from '../../support/until.js';

const READ_FAILED = new ErrorReply('IOERR error or timeout reading to target instance');

/** `fake` is a target that the test plays by hand: `accept` gives its next connection. */
const test = base.extend({
  fake: async ({ redis }, use) => {
    const sockets = [];
    const listener = createServer((socket) => sockets.push(new RespClient(socket))).listen(0, '127.0.0.1');
    await once(listener, 'listening');
    const { port } = listener.address();
    let accepted = 0;
    await redis.call('MSET a 1 b 2 c 3');
    await use({
      port,
      listener,
      migrate: (rest) => redis.send(`MIGRATE 127.0.0.1 ${port} ${rest}`),
      accept: () => until(() => sockets[accepted] && sockets[accepted++]),
    });
    for (const socket of sockets) socket.close();
    listener.close();
  },
});

async function readCommands(target, count) {
  const commands = [];
  while (commands.length < count) commands.push((await target.read()).slice(0, 3).join(' '));
  return commands;
}

test('keys of every type move over one connection, with their deadlines', async ({ redis, start }) => {
  const other = await start();
  const target = await other.connect();
  await redis.pipeline([...everyEncoding(), ['SET', 'big', new Chance(1).bytes(600_000)], 'PERSIST set:large']);
  const before = await contentsOf(redis, { databases: 1 });
  const migrate = (...words) => ['MIGRATE', '127.0.0.1', other.port, ...words];
  await redis.expect(migrate('', 0, 30_000, 'KEYS', 'missing', ...(await redis.call('KEYS *'))), 'OK');
  await redis.expect('DBSIZE', 0);
  expect(await contentsOf(target, { databases: 1 })).toEqual(before);

  await redis.expect(migrate('k', 3, 30_000), 'NOKEY');
  await redis.call('SET k v EX 5000');
  await redis.expect(migrate('k', 3, 30_000, 'COPY'), 'OK');
  await redis.expectError(migrate('k', 3, 30_000), /^ERR Target instance replied with error: BUSYKEY/);
  await redis.expect(migrate('', 3, 30_000, 'REPLACE', 'KEYS', 'k', 'k'), 'OK');
  await target.call('SELECT 3');
  expect(await target.call('TTL k')).toBeGreaterThan(4000);
  expect(await target.info('total_connections_received')).toBe('2');
  expect(await redis.info('migrate_cached_sockets')).toBe('1');
});

test('only the keys that the target confirms are deleted', async ({ server, redis, fake }) => {
  const changes = followChanges(server);
  fake.migrate('"" 2 30000 AUTH2 user keys KEYS a b c');
  const target = await fake.accept();
  expect(await readCommands(target, 5)).toEqual([
    'AUTH user keys',
    'SELECT 2',
    'RESTORE a 0',
    'RESTORE b 0',
    'RESTORE c 0',
  ]);
  target.socket.end('+OK\r\n+OK\r\n-ERR no\r\n+OK\r\n');
  expect(await redis.read()).toEqual(new ErrorReply('ERR Target instance replied with error: ERR no'));
  await redis.expectUnordered('KEYS *', ['a', 'c']);
  expect(changes()).toEqual(['SELECT 0', 'DEL b']);
});

test('a key stays if the target did not select its database', async ({ redis, fake }) => {
  fake.migrate('a 99 30000');
  const target = await fake.accept();
  await readCommands(target, 2);
  target.write('-ERR out of range\r\n+OK\r\n');
  expect(await redis.read()).toEqual(new ErrorReply('ERR Target instance replied with error: ERR out of range'));
  await redis.expect('GET a', '1');
});

test('other clients wait until a transaction with MIGRATE is over', async ({ server, redis, fake }) => {
  const other = await server.connect();
  await redis.pipeline(['MULTI', `MIGRATE 127.0.0.1 ${fake.port} a 0 30000`, 'SET b last']);
  redis.send('EXEC');
  const target = await fake.accept();
  await readCommands(target, 2);
  other.send('MGET a b');
  await server.untilBlocked();
  target.write('+OK\r\n+OK\r\n');
  expect(await redis.read()).toEqual(['OK', 'OK']);
  expect(await other.read()).toEqual([null, 'last']);
});

test('a script can migrate a key', async ({ redis, start }) => {
  const other = await start();
  const script = "return {redis.call('MIGRATE', '127.0.0.1', ARGV[1], 'k', 0, 30000), redis.call('DBSIZE')}";
  await redis.call('SET k v');
  await redis.expect(['EVAL', script, 0, other.port], ['OK', 0]);
  await (await other.connect()).expect('GET k', 'v');
});

test('a dropped connection is tried again once', async ({ redis, fake }) => {
  fake.migrate('a 0 30000');
  (await fake.accept()).close();
  const target = await fake.accept();
  await readCommands(target, 2);
  target.write('+OK\r\n+OK\r\n');
  expect(await redis.read()).toBe('OK');

  fake.migrate('b 0 30000');
  expect(await readCommands(target, 1)).toEqual(['RESTORE b 0']);
  target.write('HTTP/1.1 400 Bad Request\r\n');
  const second = await fake.accept();
  await readCommands(second, 2);
  second.close();
  expect(await redis.read()).toEqual(READ_FAILED);
  await redis.expect('GET b', '2');
});

test('a target that is silent or absent is an IOERR', async ({ redis, fake }) => {
  fake.migrate('a 0 20');
  expect(await redis.read()).toEqual(READ_FAILED);
  expect(await redis.info('migrate_cached_sockets')).toBe('0');
  fake.listener.close();
  for (const port of [fake.port, 70_000, 'none']) {
    await redis.expectError(`MIGRATE 127.0.0.1 ${port} a 0 30000`, 'IOERR error or timeout connecting to the client');
  }
  await redis.expect('GET a', '1');
});

test('stopping the server ends a MIGRATE that waits', async ({ server, fake }) => {
  fake.migrate('a 0 30000');
  const target = await fake.accept();
  server.core.lifecycle.stop();
  await target.closed();
  await until(() => server.core.dispatcher.current === undefined);
});

test('a connection is closed after ten idle seconds', async ({ fake }) => {
  const links = new Links();
  const link = links.to('127.0.0.1', fake.port);
  links.closeIdle(link.usedAt + 9000);
  expect(links.to('127.0.0.1', fake.port)).toBe(link);
  links.closeIdle(link.usedAt + 11_000);
  expect([link.isClosed, links.size]).toEqual([true, 0]);
});

test('options are told from passwords and keys', async ({ redis, fake }) => {
  const migrate = `MIGRATE 127.0.0.1 ${fake.port}`;
  await redis.expect(`COMMAND GETKEYS ${migrate} "" 0 0 AUTH keys KEYS auth x`, ['auth', 'x']);
  await redis.expectError(`${migrate} a 0 0 KEYS b`, /the key argument must be set to the empty string/);
  await redis.expectError(`${migrate} a 0 0 AUTH2 user`, 'ERR syntax error');
  await redis.call('CONFIG SET slowlog-log-slower-than 0');
  await redis.expect(`${migrate} "" 0 0 AUTH2 user secret KEYS auth x`, 'NOKEY');
  const [[, , , words]] = await redis.call('SLOWLOG GET 1');
  expect(words.slice(6)).toEqual(['AUTH2', '(redacted)', '(redacted)', 'KEYS', 'auth', 'x']);
});

test('a client that stops sending while it waits is still served, but does not block', async ({
  server,
  redis,
  fake,
}) => {
  const [writer, popper] = [await server.connect(), await server.connect()];
  fake.migrate('a 0 30000');
  const target = await fake.accept();
  await readCommands(target, 2);
  writer.socket.end('INCR b\r\nINCR b\r\n');
  popper.socket.end('BLPOP list 0\r\n');
  const hasEnded = ({ connection }) => connection.transport.socket.readableEnded;
  await until(() => [...server.core.clients.all()].filter(hasEnded).length === 2);
  target.write('+OK\r\n+OK\r\n');
  expect([await redis.read(), await writer.closed(), await popper.closed()]).toEqual(['OK', ':3\r\n:4\r\n', '']);
});

test('with tls-cluster keys move over TLS, to a target that is trusted', async ({ dir, start }) => {
  const authority = makeCertificate('authority');
  const member = makeCertificate('member', authority);
  const port = String(await freePort());
  const target = await (await start('--tls-port', port, ...tlsFlags(dir, 'target', member, authority))).connect();
  const migrateWith = async (...flags) => {
    const redis = await (await start('--tls-cluster', 'yes', ...flags)).connect();
    return (await redis.pipeline(['SET k v', `MIGRATE 127.0.0.1 ${port} k 0 30000`, 'EXISTS k'])).slice(1);
  };
  expect(await migrateWith(...tlsFlags(dir, 'wary', member, makeCertificate('another authority')))).toEqual([
    new ErrorReply('IOERR error or timeout connecting to the client'),
    1,
  ]);
  expect(await migrateWith()).toEqual([new ErrorReply(expect.stringMatching(/^ERR .*tls-ca-cert-file/)), 1]);
  expect(await migrateWith(...tlsFlags(dir, 'source', member, authority))).toEqual(['OK', 0]);
  await target.expect('GET k', 'v');
});
