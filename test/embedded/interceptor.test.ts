import { expect } from 'vitest';
import { ErrorReply } from '../support/resp-client.js';
import { until } from '../support/until.js';
import { connect, test } from './support.js';

test('a failure strikes as often as asked, or until it is removed, and never call or a script', async ({
  server,
  redis,
}) => {
  server.faults.fail('incr', 'LOADING wait', { times: 2 });
  const remove = server.faults.fail('GET', 'ERR no');
  const loading = new ErrorReply('LOADING wait');
  expect(await redis.pipeline(['INCR n', 'INCR n', 'INCR n', 'GET n'])).toEqual([
    loading,
    loading,
    1,
    new ErrorReply('ERR no'),
  ]);
  await redis.expect(['EVAL', "return redis.call('GET', 'n')", 0], '1');
  expect(server.call('GET', 'n')).toBe('1');
  remove();
  await redis.expect('GET n', '1');
});

test('a fault matches a subcommand, all of a command, or by a function', async ({ server, redis }) => {
  server.faults.fail('config get', 'ERR first');
  server.faults.fail('CONFIG', 'ERR second');
  server.faults.fail(({ args }) => args[0]?.startsWith('user:'), 'ERR third');
  await redis.expectError('CONFIG GET hz', 'ERR first');
  await redis.expectError('CONFIG RESETSTAT', 'ERR second');
  await redis.expectError('JSON.GET user:1', 'ERR third');
  await redis.expect('GET other', null);
});

test('a failure inside MULTI discards the transaction', async ({ server, redis }) => {
  server.faults.fail('INCR', 'OOM full');
  const replies = await redis.pipeline(['MULTI', 'SET k v', 'INCR n', 'EXEC', 'GET k']);
  expect(replies.slice(3)).toEqual([new ErrorReply(expect.stringMatching(/^EXECABORT/)), null]);
});

test('a delay holds up one connection, in order, whatever the clock does', async ({ server, redis }) => {
  const seen = [];
  server.clock.freeze();
  server.on('command', ({ name }) => seen.push(name));
  server.faults.delay('SET', 1e6);
  redis.send('PING', 'SET k v', 'GET k');
  expect(await redis.read()).toBe('PONG');
  await until(() => seen.includes('SET'));
  await (await connect(server)).expect('EXISTS k', 0);
  server.faults.clear();
  expect([await redis.read(), await redis.read()]).toEqual(['OK', 'v']);
  server.faults.delay('APPEND', 2);
  expect(await redis.pipeline(['APPEND k 1', 'APPEND k 2', 'GET k'])).toEqual([2, 3, 'v12']);
  expect(seen).toEqual(['PING', 'SET', 'EXISTS', 'GET', 'APPEND', 'APPEND', 'GET']);
});

test('a delayed command does not write after a reset', async ({ server, redis }) => {
  server.faults.delay('SET', 1e6);
  redis.send('PING', 'SET k v');
  await redis.read();
  server.reset();
  expect([await redis.read(), server.call('DBSIZE')]).toEqual(['OK', 0]);
});

test.for([
  ['before', null],
  ['after', '1'],
])('a connection dropped %s a command gets the earlier replies only', async ([when, value], { server, redis }) => {
  server.faults.drop('INCR', when, { times: 1 });
  redis.send('PING', 'INCR n', 'SET n later');
  expect(await redis.closed()).toBe('+PONG\r\n');
  expect(server.call('GET', 'n')).toBe(value);
});

test('a client dropped after it blocked is handed nothing', async ({ server, redis }) => {
  server.faults.drop('BLPOP', 'after');
  redis.send('BLPOP list 0');
  await redis.closed();
  server.call('RPUSH', 'list', 'a');
  expect(server.call('LLEN', 'list')).toBe(1);
});

test('a fault that could never strike is refused', ({ server: { faults } }) => {
  expect(() => faults.fail('GTE', 'ERR no')).toThrow("There is no command 'GTE'");
  expect(() => faults.fail('GET', { times: 1 })).toThrow(TypeError);
  expect(() => faults.fail('GET', 'ERR no', { times: 0 })).toThrow(RangeError);
  expect(() => faults.delay('GET', -1)).toThrow(RangeError);
  expect(() => faults.drop('GET', 'during')).toThrow(TypeError);
});

test('the command event tells each request once, before its reply, and may use the server', async ({
  server,
  redis,
}) => {
  const events = [];
  const listener = (event) => events.push(event) && server.call('INCR', 'heard');
  const clientId = await redis.call('CLIENT ID');
  server.on('command', listener);
  await redis.pipeline(['select 2', 'MULTI', ['set', 'k', Buffer.from('é')], 'EXEC', 'nonsense']);
  server.off('command', listener);
  await redis.call('PING');
  expect(events.map(({ name }) => name)).toEqual(['SELECT', 'MULTI', 'SET', 'EXEC', 'NONSENSE']);
  expect(events[2]).toEqual({ name: 'SET', args: ['k', 'é'], db: 2, clientId });
  expect(server.call('GET', 'heard')).toBe('5');
  expect(() => server.on('commands', listener)).toThrow("There is no event 'commands'");
});
