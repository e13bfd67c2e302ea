import { expect } from 'vitest';
import { until } from '../support/until.js';
import { connect, embed, test, untilBlocked } from './support.js';

test('replies are strings, numbers, bigints, arrays and null', ({ server }) => {
  expect(server.call('SET', 'é', 'ü', 'EX', 3600)).toBe('OK');
  expect(server.call('MGET', 'é', 'missing')).toEqual(['ü', null]);
  expect(server.call('STRLEN', 'é')).toBe(2);
  expect(server.call('INCRBY', 'n', 2n ** 60n)).toBe(2n ** 60n);
  expect(server.call('ZINCRBY', 'z', 1.5, 'm')).toBe('1.5');
  expect(server.call('ZADD', 'z', -Infinity, 'low')).toBe(1);
});

test('callBuffer keeps bytes, which later calls leave alone', ({ server }) => {
  server.call('RPUSH', 'list', Uint8Array.of(9, 0xff, 0, 9).subarray(1, 3));
  const reply = server.callBuffer('LRANGE', 'list', 0, -1);
  expect(server.callBuffer('ECHO', 'something else')).toEqual(Buffer.from('something else'));
  expect(reply).toEqual([Buffer.of(0xff, 0)]);
});

test('an error reply is thrown, and so is an argument that is no word', ({ server }) => {
  server.call('SET', 'k', 'v');
  expect(() => server.call('LPOP', 'k')).toThrow(/^WRONGTYPE /);
  expect(() => server.call('GET')).toThrow("ERR wrong number of arguments for 'get' command");
  for (const word of [undefined, null, {}, ['a'], true]) expect(() => server.call('SET', 'k', word)).toThrow(TypeError);
  expect(() => server.call()).toThrow(TypeError);
  expect(server.call('GET', 'k')).toBe('v');
});

test('SELECT, WATCH and MULTI last from call to call, until a reset', async ({ server, redis }) => {
  for (const words of [['SELECT', 1], ['MULTI'], ['SET', 'k', 'v'], ['INCR', 'k']]) server.call(...words);
  expect(server.call('EXEC')).toEqual(['OK', expect.objectContaining({ name: 'ReplyError' })]);
  server.call('WATCH', 'k');
  await redis.pipeline(['SELECT 1', 'DEL k']);
  server.call('MULTI');
  expect(server.call('EXEC')).toBe(null);
  server.call('MULTI');
  server.reset();
  expect(server.call('SET', 'k', 'v')).toBe('OK');
  await redis.expect('GET k', null);
});

test('a blocking command returns at once, and a write serves those who wait', async ({ server, redis }) => {
  expect(server.call('BLPOP', 'list', 0)).toBe(null);
  expect(server.call('XREAD', 'BLOCK', 0, 'STREAMS', 'stream', '$')).toBe(null);
  redis.send('BLPOP list 0');
  await untilBlocked(server);
  server.call('RPUSH', 'list', 'a');
  expect(server.call('LLEN', 'list')).toBe(0);
  expect(await redis.read()).toEqual(['list', 'a']);
});

test.for(['SUBSCRIBE a', 'MONITOR', 'HELLO 3', 'QUIT', 'CLIENT REPLY OFF', 'CLIENT TRACKING ON', 'DEBUG RELOAD'])(
  '%s needs a connection',
  (line, { server }) => {
    expect(() => server.call(...line.split(' '))).toThrow(/needs a connection/);
    expect(server.call('PING')).toBe('PONG');
  },
);

test('call needs no password or rights, and is not paused', async () => {
  const server = await embed({ config: { user: 'default on >secret -@all' } });
  await (await connect(server)).expectError('GET k', /^NOAUTH/);
  server.call('CLIENT', 'PAUSE', 100_000);
  expect(server.call('EVAL', "return redis.call('SET', 'k', 'v')", 0)).toBe('OK');
});

test('a script that turns busy is left running, and can be killed', async () => {
  const server = await embed({ config: { 'busy-reply-threshold': 1 } });
  const redis = await connect(server);
  expect(() => server.call('EVAL', 'while true do end', 0)).toThrow(/^BUSY .* goes on in the background/);
  expect(() => server.call('GET', 'k')).toThrow(/^BUSY/);
  expect(server.call('SCRIPT', 'KILL')).toBe('OK');
  await until(async () => (await redis.call('PING')) === 'PONG');
  expect(server.call('GET', 'k')).toBe(null);
});
