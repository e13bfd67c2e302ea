import { describe, expect } from 'vitest';
import { TestServer, test } from '../../support/server.js';

describe('CONFIG', () => {
  test('GET echoes a plain name, shows each spelling once, and keeps hidden settings from patterns', async ({
    redis,
  }) => {
    await redis.expect('CONFIG GET HZ h? hz', ['HZ', '10']);
    await redis.expect('CONFIG GET *-read-only', ['replica-read-only', 'yes', 'slave-read-only', 'yes']);
    await redis.expect('CONFIG GET watchdog* rename-command constructor', []);
    await redis.expect('CONFIG GET watchdog-period', ['watchdog-period', '0']);
  });

  test('SET changes all of its settings or none', async ({ redis }) => {
    await redis.expectError('CONFIG SET hz 50 slave-read-only x', /argument 'slave-read-only'\) - argument must be/);
    await redis.expectError('CONFIG SET hz 50 bind 999.0.0.1', /argument 'bind'\) - Failed to bind/);
    await redis.expectError('CONFIG SET hz 50 HZ 60', /duplicate parameter$/);
    await redis.expectError('CONFIG SET hz 50 databases 1', /can't set immutable config$/);
    await redis.expectError('CONFIG SET hz 50 dir /', /can't set protected config$/);
    await redis.expectError('CONFIG SET hz 50 loadmodule x', /^ERR Unknown option/);
    await redis.expect('CONFIG GET hz', ['hz', '10']);
  });

  test('REWRITE needs a file', async ({ redis }) => {
    await redis.expectError('CONFIG REWRITE', 'ERR The server is running without a config file');
  });

  test('a setting without effect is named in the log once, and only when it is set', async ({ start }) => {
    const server = await start('--io-threads', '4', '--jemalloc-bg-thread', 'no', '--disable-thp', 'yes');
    const redis = await server.connect();
    for (const cycle of [2, 3]) await redis.expect(`CONFIG SET active-defrag-cycle-min ${cycle}`, 'OK');
    expect(server.logLines.filter((line) => line.includes('no effect'))).toEqual([
      'These settings have no effect in Respite: io-threads, jemalloc-bg-thread',
      'These settings have no effect in Respite: active-defrag-cycle-min',
    ]);
  });
});

describe('rename-command', () => {
  test('moves or removes a command, and COMMAND does not give the new name away', async ({ start }) => {
    const secret = 'Z'.repeat(160);
    const server = await start('--rename-command', 'CONFIG', secret, '--rename-command', 'flushall', '');
    const redis = await server.connect();
    await redis.expect(`${secret} GET hz`, ['hz', '10']);
    for (const command of ['CONFIG GET hz', 'FLUSHALL', '""']) await redis.expectError(command, /^ERR unknown command/);
    await redis.expect('COMMAND INFO config flushall', [null, null]);
    await redis.expect('COMMAND LIST FILTERBY PATTERN flushall', []);
    expect(await redis.raw('COMMAND')).not.toMatch(/zzzz/i);
  });

  test('a misspelled or taken name stops the start', async ({ dir }) => {
    await expect(TestServer.start(dir, ['--rename-command', 'flushal', ''])).rejects.toThrow('No such command');
    await expect(TestServer.start(dir, ['--rename-command', 'get', 'set'])).rejects.toThrow('already exists');
  });
});
