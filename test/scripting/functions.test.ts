import { expect } from 'vitest';
import { followChanges } from '../support/changes.js';
import { test } from '../support/server.js';
import { library } from './support.js';

const names = async (redis) => (await redis.call('FUNCTION LIST')).map(([, name]) => name);

test('a library keeps its locals between calls, and survives FLUSHALL and SCRIPT FLUSH', async ({ redis }) => {
  const source = `#!lua name=counting
    local count = 0
    redis.register_function('Next', function(keys, args) count = count + args[1] return {keys[1], count} end)`;
  await redis.expect(['FUNCTION', 'LOAD', source], 'counting');
  await redis.expect('FCALL next 1 k 2', ['k', 2]);
  await redis.pipeline(['FLUSHALL', 'SCRIPT FLUSH']);
  await redis.expect('FCALL NEXT 1 k 3', ['k', 5]);
  await redis.expect('FUNCTION DELETE counting', 'OK');
  await redis.expectError('FCALL next 0', 'ERR Function not found');
});

test('a replacement that fails leaves the old library', async ({ redis }) => {
  await redis.pipeline([library('a', 'return 1'), library('b', 'return 2')]);
  const replace = (body) => [
    'FUNCTION',
    'LOAD',
    'REPLACE',
    `#!lua name=a\nredis.register_function('a', function() end) ${body}`,
  ];
  await redis.expectError(replace('redis.register_function("B", function() end)'), 'ERR Function B already exists');
  await redis.expectError(replace('redis.call("ping")'), /nonexistent global variable 'call'$/);
  await redis.expectError(replace('while true do end'), 'ERR Error registering functions: ERR FUNCTION LOAD timeout');
  await redis.expect('FCALL a 0', 1);
});

test('flags decide where a function may run', async ({ redis }) => {
  await redis.pipeline([library('writer', 'return 1'), library('reader', 'return 2', ['no-writes'])]);
  await redis.expectError('FCALL_RO writer 0', 'ERR Can not execute a script with write flag using *_ro command.');
  await redis.expect('CONFIG SET maxmemory 1', 'OK');
  await redis.expectError('FCALL writer 0', /^OOM /);
  await redis.expect('FCALL_RO reader 0', 2);
});

test('changes to libraries propagate as they came, and calls as their effects', async ({ redis, server }) => {
  const changes = followChanges(server);
  const load = library('f', 'redis.call("incr", KEYS[1])');
  await redis.pipeline([load, load, 'FCALL f 1 n', 'FUNCTION DELETE f', 'FUNCTION DELETE f']);
  expect(changes()).toEqual(['SELECT 0', load.join(' '), 'incr n', 'FUNCTION DELETE f']);
});

test('a dump is restored whole or not at all, by its policy', async ({ redis }) => {
  await redis.pipeline([library('a', 'return 1'), library('b', 'return 2')]);
  const dump = await redis.call('FUNCTION DUMP');
  await redis.pipeline(['FUNCTION FLUSH', library('b', 'return 3'), library('c', 'return 4')]);
  await redis.expectError(['FUNCTION', 'RESTORE', dump], 'ERR Library b already exists');
  await redis.expectError(
    ['FUNCTION', 'RESTORE', `x${dump}`, 'FLUSH'],
    'ERR DUMP payload version or checksum are wrong',
  );
  expect(await names(redis)).toEqual(['b', 'c']);
  await redis.expect(['FUNCTION', 'RESTORE', dump, 'REPLACE'], 'OK');
  expect(await redis.pipeline(['FCALL a 0', 'FCALL b 0', 'FCALL c 0'])).toEqual([1, 2, 4]);
  await redis.expect(['FUNCTION', 'RESTORE', dump, 'FLUSH'], 'OK');
  expect(await names(redis)).toEqual(['a', 'b']);
});
