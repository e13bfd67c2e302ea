import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'vitest';
import { makeCertificate } from '../support/certificates.js';
import { freePort } from '../support/process.js';
import { test } from '../support/server.js';

const OURS = [process.execPath, fileURLToPath(new URL('../../dist/redis-cli/main.js', import.meta.url))];
const NESTED =
  "return {1, 'a\\n\\255', {false, {}, {'b', redis.error_reply('ERR inner')}}, 4, 5, 6, 7, 8, 9, {10, 11}}";

function run([program, ...args], env = {}) {
  return new Promise((resolve) => {
    execFile(program, args, { encoding: 'latin1', env: { PATH: process.env.PATH, ...env } }, (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, stdout, stderr }),
    );
  });
}

async function expectSame(args, env) {
  const [ours, real] = await Promise.all([
    run([...OURS, ...args.map(String)], env),
    run(['redis-cli', ...args.map(String)], env),
  ]);
  expect(ours, args.join(' ')).toEqual(real);
}

test('replies are printed as redis-cli prints them', async ({ server, redis }) => {
  await redis.call(['SET', 'large', 'line\r\n'.repeat(50_000)]);
  const commands = [['ping'], ['echo', '-é'], ['get', 'missing'], ['get', 'large'], ['dbsize'], ['keys', 'none']];
  for (const words of [...commands, ['nonsense'], ['eval', NESTED, 0], ['info', 'keyspace']]) {
    for (const style of [[], ['--no-raw']]) await expectSame(['-p', server.port, ...style, ...words]);
  }
  await expectSame(['-p', server.port, '-e', 'incr', 'large']);
});

test('the ways to connect and log in are those of redis-cli', async ({ start, dir }) => {
  const socket = join(dir, 'socket');
  const server = await start('--requirepass', 'p@ss', '--user', 'ada', 'on', '>own', '+@all', '--unixsocket', socket);
  const { port } = server;
  await (await server.connect()).pipeline(['AUTH p@ss', 'SELECT 2', 'SET k two']);
  await expectSame(['-p', port, 'ping']);
  await expectSame(['-h', '127.0.0.1', '-p', port, '-a', 'p@ss', '-n', 2, '--raw', 'get', 'k']);
  await expectSame(['-p', port, '-a', 'wrong', '--no-auth-warning', 'ping']);
  await expectSame(['-s', socket, 'ping'], { REDISCLI_AUTH: 'p@ss' });
  await expectSame(['-p', port, '--user', 'ada', '--pass', 'own', 'acl', 'whoami']);
  await expectSame(['-u', `redis://p%40ss@127.0.0.1:${port}/2`, 'get', 'k']);
  await expectSame(['-u', `redis://ada:own@127.0.0.1:${port}`, 'acl', 'whoami']);
  await expectSame(['-s', `${socket}-missing`, 'ping']);
  await expectSame(['-p', await freePort(), 'ping']);
  await expectSame(['-p', port, '--nonsense', 'ping']);
});

test('TLS trusts only the given authority', async ({ start, dir }) => {
  const [cert, key, port] = [join(dir, 'cert'), join(dir, 'key'), String(await freePort())];
  const own = makeCertificate('server');
  writeFileSync(cert, own.cert);
  writeFileSync(key, own.key);
  await start('--tls-port', port, '--tls-cert-file', cert, '--tls-key-file', key, '--tls-ca-cert-file', cert);
  const ping = (...flags) => run([...OURS, '-p', port, '--tls', '--cert', cert, '--key', key, ...flags, 'ping']);
  expect((await ping('--cacert', cert)).stdout).toBe('PONG\n');
  expect((await ping('--insecure')).stdout).toBe('PONG\n');
  expect((await ping()).code).toBe(1);
});

test('a database that cannot be selected keeps the command from running', async ({ server, redis }) => {
  const ours = (...args) => run([...OURS, '-p', String(server.port), ...args]);
  expect((await ours('-n', '99', 'set', 'k', 'v')).code).toBe(1);
  await redis.expect('DBSIZE', 0);
  expect([(await ours()).code, (await ours('monitor')).code, (await ours('shutdown')).code]).toEqual([1, 1, 0]);
});
