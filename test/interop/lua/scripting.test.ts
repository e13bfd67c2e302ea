import { expect } from 'vitest';
import { REDIS_RELEASE, test } from '../support/redis.js';
import { OUTCOME, readCases } from './support.js';

const since = (release, items) => (REDIS_RELEASE >= release ? items : []);

const SCRIPTS = [
  ...['', 'nil', 'true', 'false', '3.99', '-3.99', '2^53+2', '1e30', '0/0', '"a\\0b"', 'type', 'cjson.null', '1, 2'],
  ...[
    '{1, "a", {true, false}, nil, 5}',
    '{x = 1}',
    '{ok = "a\\r\\nb"}',
    '{ok = 1}',
    '{err = "A b\\n"}',
    '{err = "word"}',
  ],
  ...['{err = ""}', '{1, {err = "E x"}, {ok = "y"}}', '{double = 1.5}', '{double = 1/0}', '{big_number = "12"}'],
  ...['{map = {a = {1}}}', '{set = {a = 1}}', '{map = 1, 7}', '{verbatim_string = {format = "md", string = "x"}}'],
  ...['KEYS', 'ARGV', 'redis.call("set", KEYS[1], 0.1 + 0.2)', 'redis.call("get", KEYS[1])', 'redis.call("get", "no")'],
  ...['redis.call("incr", KEYS[1])', 'redis.pcall("incr", KEYS[1])', 'redis.call("hgetall", "h")', 'undefined_name'],
  ...[
    'redis.call("smembers", "s")',
    'redis.call("zscore", "z", "m")',
    'redis.call("zrange", "z", 0, -1, "withscores")',
  ],
  ...['redis.call("mget", "no", "h")', 'redis.call("nothing")', 'redis.call("eval")'],
  ...[
    'error("x")',
    'error({err = "MINE x"})',
    'error()',
    'error(true)',
    'error(5)',
    '\n\nnil + 1',
    'x =',
    'pcall(error, {err = "E x"})',
  ],
  'loadstring("error(1)", "=inner")()',
  'table.sort({1, 2}, function() error("in order") end)',
  ...since(7.2, ['redis.call("blpop", "no", 0)']),
  ...since(7.4, [
    'redis.call("echo", 1e15)',
    'redis.call("echo", 1e300)',
    'redis.call("echo", 2^62)',
    'redis.call("get", {})',
  ]),
];

const library = (name, body) => `#!lua name=${name}\n${body}`;
const register = (name) => `redis.register_function('${name}', function(keys, args) return {keys, args} end)`;

const COMMANDS = [
  ...[['x'], [-1], [2, 'k']].flatMap((rest) => [
    ['EVAL', 'return 1', ...rest],
    ['EVALSHA', 'f'.repeat(40), ...rest],
  ]),
  ['EVALSHA', 'short', 'x'],
  ['EVALSHA', 'f'.repeat(40), 0],
  ['EVAL_RO', 'return redis.call("del", "k")', 0],
  ['EVAL_RO', 'return redis.call("publish", "c", "m")', 0],
  ...[
    '#!lua',
    '#!lua\nreturn 1',
    '#!js\n',
    '#!lua "\n',
    '#!lua a=b\n',
    '#!lua flags=a\n',
    '#!lua flags=\nerror("x")',
  ].flatMap((script) => [
    ['EVAL', script, 0],
    ['EVAL_RO', script, 0],
    ['SCRIPT', 'LOAD', script],
  ]),
  ['EVAL', '#!lua flags=no-writes,allow-stale\nreturn redis.call("del", "k")', 0],
  ['SCRIPT', 'LOAD', 'return 1'],
  ['SCRIPT', 'EXISTS', 'E0E1F9FABFC9D4800C877A703B823AC0578FF8DB', 'x'],
  ...['KILL', 'FLUSH x', 'FLUSH SYNC x', 'FLUSH ASYNC', 'DEBUG NO', 'DEBUG x'].map((rest) => `SCRIPT ${rest}`),
  ...['', '#!lua', '#!lua\n', '#!lua name=a name=b\n', '#!lua x\n', '#!js name=a\n', '#!lua name=a-b\n'].map((code) => [
    'FUNCTION',
    'LOAD',
    code,
  ]),
  ...[
    '',
    'x =',
    'error("x")',
    'return type',
    'redis.call("ping")',
    'x = 1',
    register('a b'),
    register('f') + register('f'),
    'redis.register_function{}',
  ].map((body) => ['FUNCTION', 'LOAD', library('bad', body)]),
  ['FUNCTION', 'LOAD', library('one', register('Echo'))],
  ['FUNCTION', 'LOAD', library('one', register('other'))],
  ['FUNCTION', 'LOAD', library('two', register('echo'))],
  ['FUNCTION', 'LOAD', 'x', library('two', register('g'))],
  ...[
    'FCALL echo 1 k a',
    'FCALL_RO echo 0',
    'FCALL echo x',
    'FCALL echo 2 k',
    'FCALL nothing x',
    'FUNCTION LIST WITHCODE',
  ],
  [
    'FUNCTION',
    'LOAD',
    'REPLACE',
    library(
      'one',
      `redis.register_function{function_name = 'f', description = 'd',
    flags = {'allow-stale', 'no-writes'}, callback = function() return KEYS end}`,
    ),
  ],
  ...['FCALL_RO f 0', 'FCALL echo 0'],
  ...[
    'LIST',
    'LIST LIBRARYNAME O*',
    'LIST LIBRARYNAME x',
    'LIST LIBRARYNAME',
    'LIST x',
    'STATS',
    'KILL',
    'DELETE ONE',
    'DELETE one',
    'FLUSH x',
    'FLUSH SYNC x',
    'FLUSH',
  ].map((rest) => `FUNCTION ${rest}`),
];

async function expectSameReplies(redis, oracle, commands, describe = String) {
  const differences = [];
  for (const command of commands) {
    const [ours, theirs] = await Promise.all([redis.raw(command), oracle.raw(command)]);
    if (ours !== theirs) differences.push({ command: describe(command), ours, theirs });
  }
  oracle.close();
  expect(differences).toEqual([]);
}

test("Redis's libraries behave as they do there", async ({ redis, peer }) => {
  const commands = readCases('redis-libraries.lua').map((source) => [
    'EVAL',
    `${OUTCOME} return outcome(ARGV[1])`,
    0,
    source,
  ]);
  await expectSameReplies(redis, await peer.connect(), commands, (command) => command[3]);
});

for (const protocol of [2, 3]) {
  test(`scripts and functions reply as in Redis, in RESP${protocol}`, async ({ redis, peer }) => {
    const oracle = await peer.connect();
    for (const client of [redis, oracle])
      await client.pipeline([`HELLO ${protocol}`, 'HSET h f v', 'SADD s m', 'ZADD z 1.5 m']);
    const scripts = [2, 3].flatMap((inner) =>
      SCRIPTS.map((value) => ['EVAL', `redis.setresp(${inner}) return ${value}`, 1, 'k', 'a', '']),
    );
    await expectSameReplies(redis, oracle, [...scripts, ...COMMANDS]);
  });
}

test("Redis and Respite restore each other's function dumps", async ({ redis, peer }) => {
  const oracle = await peer.connect();
  await redis.expect(['FUNCTION', 'LOAD', library('ours', register('f') + ' '.repeat(200))], 'ours');
  await oracle.expect(['FUNCTION', 'LOAD', library('theirs', register('g') + ' '.repeat(200))], 'theirs');
  const [ours, theirs] = await Promise.all([redis.call('FUNCTION DUMP'), oracle.call('FUNCTION DUMP')]);
  await redis.expect(['FUNCTION', 'RESTORE', theirs], 'OK');
  await oracle.expect(['FUNCTION', 'RESTORE', ours], 'OK');
  const restores = [[ours], [ours, 'x'], [ours, 'FLUSH', 'x'], ['short'], [ours, 'REPLACE'], [theirs, 'FLUSH']];
  await expectSameReplies(
    redis,
    oracle,
    restores.flatMap((rest) => ['FCALL f 0', 'FCALL g 0', ['FUNCTION', 'RESTORE', ...rest]]),
  );
});
