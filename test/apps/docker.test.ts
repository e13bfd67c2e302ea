import { chmodSync, cpSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { basename, join, posix } from 'node:path';
import { beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { ChildProcess, freePort } from '../support/process.js';
import { RespClient } from '../support/resp-client.js';
import { until } from '../support/until.js';
import { copyCheckout, ENVIRONMENT, ROOT, SLOW, shell, temporaryFolder } from './checkout.js';

const folder = temporaryFolder();
const read = (file) => readFileSync(join(ROOT, file), 'utf8');
const composed = (field) => new RegExp(`^ +${field}: (.*)`, 'm').exec(read('docker/compose.yaml'))[1];
let image = {};

/** Follows the Dockerfile with a folder for each stage. The last stage's RUN would change this machine, and is left out. */
async function replay(context) {
  const lines = read('Dockerfile')
    .replaceAll('\\\n', '')
    .match(/^[A-Z]+ .*/gm);
  const stages = new Map();
  let stage = {};
  const inside = (path) => join(stage.root, posix.resolve(stage.workdir, path));
  for (const line of lines) {
    const [instruction, ...words] = line.split(' ');
    if (instruction === 'FROM') {
      stage = { name: words[2], root: join(folder, words[2] ?? 'image'), workdir: '/', env: {} };
      stages.set(stage.name, stage);
    } else if (instruction === 'WORKDIR') {
      stage.workdir = words[0];
      mkdirSync(inside('.'), { recursive: true });
    } else if (instruction === 'COPY') {
      const from = words[0].startsWith('--from=') ? stages.get(words.shift().split('=')[1]).root : context;
      const target = words.pop();
      for (const source of words) {
        const name = target.endsWith('/') ? basename(source) : '';
        cpSync(join(from, source), join(inside(target), name), { recursive: true });
      }
    } else if (instruction === 'RUN') {
      if (stage.name !== undefined) await shell(inside('.'), words.join(' '));
    } else if (instruction === 'ENV') {
      Object.assign(stage.env, Object.fromEntries(words.map((word) => word.split('='))));
    } else if (instruction === 'ENTRYPOINT' || instruction === 'CMD') {
      stage[instruction] = JSON.parse(words.join(' '));
    } else {
      expect(['ARG', 'VOLUME', 'EXPOSE']).toContain(instruction);
    }
  }
  rmSync(stages.get('build').root, { recursive: true });
  const env = { ...ENVIRONMENT, ...stage.env, PATH: `${inside('/usr/local/bin')}:${process.env.PATH}` };
  return { ...stage, env, cwd: inside('.') };
}

/** Like `docker run`, but on a free loopback port. */
async function run(command) {
  const port = await freePort();
  const place = ['--port', String(port), '--bind', '127.0.0.1'];
  const container = new ChildProcess([...image.ENTRYPOINT, ...command, ...place], { cwd: image.cwd, env: image.env });
  onTestFinished(() => container.kill());
  await until(() => !container.running || container.output.includes('Ready to accept connections'));
  expect(container.running, container.output).toBe(true);
  const exec = (line) => shell(image.cwd, line.replace('redis-cli', `redis-cli -p ${port}`), image.env);
  // Protected mode takes every address but 127.0.0.1 for another machine's.
  const fromOutside = () => RespClient.connect(connect({ port, host: '127.0.0.1', localAddress: '127.0.0.2' }));
  return Object.assign(container, { exec, fromOutside });
}

beforeAll(async () => {
  const [everything, ...exceptions] = read('.dockerignore').trim().split('\n');
  expect(everything).toBe('*');
  chmodSync(folder, 0o755);
  copyCheckout(join(folder, 'context'), (file) => exceptions.some((line) => `!${file}/`.startsWith(`${line}/`)));
  image = await replay(join(folder, 'context'));
}, SLOW);

beforeEach(() => {
  rmSync(image.cwd, { recursive: true });
  mkdirSync(image.cwd);
});

test('the default command serves clients from outside, and SIGTERM saves and exits', async () => {
  const first = await run(image.CMD);
  await (await first.fromOutside()).expect('SET k v', 'OK');
  expect(await first.kill('SIGTERM')).toBe(0);
  expect(statSync(join(image.cwd, 'dump.rdb')).mode & 0o777).toBe(0o600);
  expect(await (await run(image.CMD)).exec('redis-cli get k')).toBe('v\n');
});

test("the example's command and health check work", async () => {
  const container = await run(composed('command').split(' '));
  expect(await container.exec(composed('test'))).toBe('PONG\n');
  expect(await container.exec('redis-cli config get appendonly')).toBe('appendonly\nyes\n');
  await container.kill();
  await expect(container.exec(composed('test'))).rejects.toThrow(/Connection refused/);
});

test('bare flags go to the server', async () => {
  const container = await run(['--requirepass', 'two words']);
  expect(await container.exec('REDISCLI_AUTH="two words" redis-cli --raw incr n')).toBe('1\n');
});

test('a config file goes to the server, and may turn protected mode on', async () => {
  writeFileSync(join(image.cwd, 'redis.conf'), 'protected-mode yes\n');
  const container = await run([join(image.cwd, 'redis.conf')]);
  expect(await (await container.fromOutside()).closed()).toMatch(/^-DENIED/);
});

test('redis-sentinel starts a sentinel', async () => {
  writeFileSync(join(image.cwd, 'sentinel.conf'), '');
  const container = await run(['redis-sentinel', 'sentinel.conf']);
  expect(await container.exec('redis-cli info server')).toContain('redis_mode:sentinel');
});

test('any other program is run as it is', async () => {
  expect(await shell(image.cwd, `${image.ENTRYPOINT} redis-cli --help`, image.env)).toMatch(/^Usage: redis-cli/);
});

test.runIf(process.getuid() === 0)("root hands over the data folder, and the server is not root's", async () => {
  writeFileSync(join(image.cwd, 'old'), '');
  const container = await run(image.CMD);
  expect(readFileSync(`/proc/${container.child.pid}/status`, 'utf8')).toMatch(/^Uid:(\t999){4}\nGid:(\t999){4}$/m);
  expect([statSync(image.cwd).uid, statSync(join(image.cwd, 'old')).uid]).toEqual([999, 999]);
});
