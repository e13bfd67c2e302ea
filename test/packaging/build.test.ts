import { cpSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished } from 'vitest';
import { ChildProcess, ServerProcess } from '../support/process.js';
import { test } from '../support/server.js';

const LIB = fileURLToPath(new URL('../../lib', import.meta.url));

test('V8 accepts the code cache, and what is deferred is not loaded at start', async ({ dir }) => {
  const script = `const { script, load } = require(process.argv[2] + '/cli.js').compile(process.argv[2]);
    load('index.js');
    console.log(script.cachedDataRejected, process.moduleLoadList.filter((name) => / (tls|crypto)$/.test(name)));`;
  writeFileSync(join(dir, 'probe.js'), script);
  const program = new ChildProcess([process.execPath, join(dir, 'probe.js'), LIB]);
  await program.exited;
  expect(program.output).toBe('false []\n');
});

test.for([
  ['its code cache', () => {}],
  ['no code cache', (cache) => rmSync(cache)],
  ["another V8's code cache", (cache) => writeFileSync(cache, Buffer.alloc(4096, 7))],
])('the binary serves with %s', async ([, change], { dir }) => {
  cpSync(LIB, dir, { recursive: true });
  change(
    join(
      dir,
      readdirSync(dir).find((name) => name.endsWith('.cache')),
    ),
  );
  const server = await ServerProcess.start([process.execPath, join(dir, 'cli.js')], dir, ['--save', '']);
  onTestFinished(() => server.kill());
  const redis = await server.connect();
  await redis.expect(['EVAL', "return redis.call('SET', 'k', cjson.encode({1}))", 0], 'OK');
  await redis.expect('SAVE', 'OK');
});
