import { expect } from 'vitest';
import { followChanges } from '../support/changes.js';
import { test } from '../support/server.js';

test('only writes that changed something propagate, each in its database', async ({ server, redis }) => {
  const changes = followChanges(server);
  await redis.pipeline(['set a 1', 'GET a', 'SETNX a 2', 'DEL missing', 'INCR', 'SELECT 2', 'incr b']);
  expect(changes()).toEqual(['SELECT 0', 'set a 1', 'SELECT 2', 'incr b']);
});

test('what would not replay the same propagates as its effect', async ({ server, redis }) => {
  await redis.call('SET k 1');
  const changes = followChanges(server);
  await redis.pipeline([
    'INCRBYFLOAT k 0.5',
    'SET k 2 GET',
    'set k v pxat 4000000000000',
    'SETEX k 100 v',
    'EXPIRE k 200',
  ]);
  const deadline = await redis.call('PEXPIRETIME k');
  await redis.call('EXPIRE k -1');
  expect(changes()).toEqual([
    'SELECT 0',
    'SET k 1.5 KEEPTTL',
    'SET k 2',
    'set k v pxat 4000000000000',
    expect.stringMatching(/^SET k v PXAT \d{13}$/),
    `PEXPIREAT k ${deadline}`,
    'DEL k',
  ]);
});

test('a unit of several commands is wrapped in MULTI and EXEC, an expiry within it included', async ({
  server,
  redis,
}) => {
  await redis.pipeline(['DEBUG SET-ACTIVE-EXPIRE 0', 'SET old 5 PXAT 1']);
  const changes = followChanges(server);
  await redis.pipeline(['INCR old', 'MULTI', 'SET a 1', 'GET a', 'EXEC', 'MULTI', 'SET a 2', 'SET b 3', 'EXEC']);
  expect(changes().join(', ')).toBe('MULTI, SELECT 0, DEL old, INCR old, EXEC, SET a 1, MULTI, SET a 2, SET b 3, EXEC');
});

test('eviction propagates as a deletion', async ({ server, redis }) => {
  await redis.call('SET k v');
  const changes = followChanges(server);
  await redis.pipeline(['CONFIG SET maxmemory-policy allkeys-lru maxmemory 1', 'PING']);
  expect(changes()).toEqual(['SELECT 0', 'DEL k']);
});

test('waking blocked clients deletes no key whose time is up', async ({ server, redis }) => {
  (await server.connect()).send('BLPOP list 0');
  await server.untilBlocked();
  await redis.expect('DEBUG SET-ACTIVE-EXPIRE 0', 'OK');
  await redis.pipeline(['MULTI', 'RPUSH list a', 'PEXPIRE list 1', 'DEBUG SLEEP 0.01', 'EXEC']);
  await redis.expect('DBSIZE', 1);
  expect(server.core.blocking.clientCount).toBe(1);
});
