import { expect } from 'vitest';
import { ChildProcess } from '../support/process.js';
import { encode } from '../support/resp-client.js';
import { test } from '../support/server.js';

async function run(tool, { port }, args, input = '') {
  const child = new ChildProcess([tool, '-h', '127.0.0.1', '-p', String(port), ...args]);
  child.child.stdin.end(input);
  expect(await child.exited, child.output).toBe(0);
  return child.output;
}

test('a plain redis-benchmark runs all its tests without an error or a warning', async ({ server, redis }) => {
  const output = await run('redis-benchmark', server, ['-n', '500', '-q']);
  expect(output).toMatch(/LRANGE_600.*requests per second/);
  expect(output).not.toMatch(/warning|error/i);
  expect(await redis.info('total_error_replies')).toBe('0');
});

test('redis-cli runs commands in both protocols', async ({ server }) => {
  expect(await run('redis-cli', server, ['HSET', 'h', 'f', 'v'])).toBe('1\n');
  expect(await run('redis-cli', server, ['-3', '--no-raw', 'HGETALL', 'h'])).toBe('1# "f" => "v"\n');
});

test('redis-cli loads with --pipe, and surveys the keys', async ({ server, redis }) => {
  await redis.call('CONFIG SET maxmemory-policy allkeys-lfu');
  const commands = Array.from({ length: 1000 }, (_, index) => encode(['SET', `k${index}`, 'x'.repeat(index)]));
  expect(await run('redis-cli', server, ['--pipe'], commands.join(''))).toContain('errors: 0, replies: 1000');
  await redis.call(['TOUCH', ...Array(5000).fill('k7')]);
  expect(await run('redis-cli', server, ['--scan', '--pattern', 'k99[9]'])).toBe('k999\n');
  expect(await run('redis-cli', server, ['--bigkeys'])).toMatch(/Biggest string found .*k999.* has 999 bytes/);
  expect(await run('redis-cli', server, ['--memkeys'])).toMatch(/1000 strings with \d+ bytes/);
  expect(await run('redis-cli', server, ['--hotkeys'])).toMatch(/hot key found with counter: \d\d\s+keyname: "k7"/);
});
