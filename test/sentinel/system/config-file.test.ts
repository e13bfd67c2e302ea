import { mkdirSync, rmSync } from 'node:fs';
import { expect } from 'vitest';
import { loadConfig } from '../../../src/config/load.js';
import { breakDisk } from '../../support/faulty-disk.js';
import { test } from '../support.js';

const ID = 'a'.repeat(40);

test('the file keeps its comments and order, and gives the same sentinel again', async ({ watch, server }) => {
  const monitor = `sentinel monitor "my \\"db\\"" 127.0.0.1 ${server.port}`;
  const name = 'my "db"';
  const first = await watch([
    '# How soon',
    'SENTINEL down-after-milliseconds \'my "db"\' 30000',
    '# What',
    `${monitor} 2`,
  ]);
  await first.client.expect(
    ['SENTINEL', 'SET', name, 'quorum', 3, 'auth-pass', 'a\n\xff b', 'rename-command', 'config', 'c'],
    'OK',
  );
  await first.client.expect('ACL SETUSER reader on nopass +ping', 'OK');
  await first.client.expect('SENTINEL CONFIG SET announce-port 7 loglevel verbose', 'OK');
  await first.client.expect(`SENTINEL IS-MASTER-DOWN-BY-ADDR 127.0.0.1 ${server.port} 9 ${ID}`, [0, ID, 9]);
  const stateIn = (sentinel) =>
    sentinel
      .contents()
      .split('\n')
      .filter((line) => !line.startsWith('port '));
  const saved = stateIn(first);
  expect(saved.slice(0, 4)).toEqual([
    '# How soon',
    'sentinel down-after-milliseconds "my \\"db\\"" 30000',
    '# What',
    `${monitor} 3`,
  ]);
  expect(saved).toEqual(
    expect.arrayContaining(['sentinel current-epoch 9', 'loglevel verbose', expect.stringMatching(/^user reader/)]),
  );
  first.stop();

  const second = await watch();
  expect(stateIn(second)).toEqual(saved);
  await second.client.expect(`SENTINEL IS-MASTER-DOWN-BY-ADDR 127.0.0.1 ${server.port} 9 ${'b'.repeat(40)}`, [
    0,
    '*',
    9,
  ]);
  await second.client.expect(['SENTINEL', 'REMOVE', name], 'OK');
  expect(second.contents()).not.toContain('my ');
});

test('a deleted file is written anew', async ({ watch }) => {
  const { client, contents, file } = await watch([`sentinel myid ${ID}`]);
  rmSync(file);
  await client.expect('SENTINEL FLUSHCONFIG', 'OK');
  expect(contents()).toContain(`sentinel myid ${ID}\n`);
});

test('without a file that it can write, it does not vote', async ({ watch, server }) => {
  const { client, file } = await watch([`sentinel monitor m 127.0.0.1 ${server.port} 2`]);
  const request = `SENTINEL IS-MASTER-DOWN-BY-ADDR 127.0.0.1 ${server.port} 1 ${ID}`;
  rmSync(file);
  mkdirSync(file);
  await client.expect(request, [0, '*', 0]);
  await client.expectError('SENTINEL FLUSHCONFIG', 'ERR Failed to save config file. Check server logs.');
  rmSync(file, { recursive: true });
  await client.expect(request, [0, ID, 1]);
});

test.skipIf(process.platform === 'win32')('it does not start on a disk that cannot sync', async ({ watch }) => {
  breakDisk('fsync', 'EIO');
  await expect(watch([])).rejects.toThrow(/is not writable/);
});

test.for([
  ['sentinel monitor m 127.0.0.1 0 2', 'Duplicate master name.'],
  ['sentinel monitor n 127.0.0.1 0 0', 'Quorum must be 1 or greater.'],
  ['sentinel monitor n 127.0.0.1 70000 1', 'Invalid port number.'],
  ['sentinel monitor n localhost 0 1', "Can't resolve instance hostname"],
  ['sentinel auth-pass hush hush', '"sentinel auth-pass ...": No such master with specified name.'],
  ['sentinel failover-timeout m 0', '"sentinel failover-timeout m ...": negative or zero time parameter.'],
  ['sentinel myid short', 'Malformed Sentinel id in myid option.'],
  ['sentinel notification-script m nothing', 'Notification script seems non existing or non executable'],
  ['sentinel constructor m 1', 'Unrecognized sentinel configuration statement.'],
])('it refuses to start with `%s`', async ([line, message], { watch }) => {
  await expect(watch(['sentinel monitor m 127.0.0.1 0 2', line])).rejects.toThrow(message);
});

test('the flag changes the port, and without it the lines are refused', () => {
  expect(loadConfig(['--sentinel']).get('port')).toBe(26379);
  expect(() => loadConfig(['--sentinel myid x'])).toThrow('sentinel directive while not in sentinel mode');
});
