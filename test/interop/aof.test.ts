import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect } from 'vitest';
import { MANIFEST, ON, rewrite } from '../persistence/aof/support.js';
import { Chance } from '../support/chance.js';
import { contentsOf } from '../support/contents.js';
import { fillEveryType, randomWrite } from '../support/workload.js';
import { REDIS_RELEASE, REDIS_SERVER, test } from './support/redis.js';

const CHECKER = REDIS_SERVER.replace(/redis-server$/, 'redis-check-aof');
const FEATURES = { fieldDeadlines: REDIS_RELEASE >= 7.4 };
const LIBRARY = (name) => `#!lua name=${name}\nredis.register_function('${name}', function() return '${name}' end)`;

/** Leaves every type in the base, and writes of every kind in the increment. */
async function fill(redis) {
  const chance = new Chance(11);
  const writes = () => chance.some(1500, 1500, () => [randomWrite(chance, ['small', 'large'], 700, FEATURES)]);
  await redis.pipeline([...fillEveryType(chance, 'small', 8), ...fillEveryType(chance, 'large', 700), ...writes()]);
  await redis.call(['FUNCTION', 'LOAD', LIBRARY('early')]);
  await rewrite(redis);
  await redis.pipeline([...fillEveryType(chance, 'late', 8), 'MULTI', ...writes().slice(0, 50), 'EXEC', ...writes()]);
  await redis.pipeline([
    ['FUNCTION', 'LOAD', LIBRARY('late')],
    ['EVAL', "redis.call('incrbyfloat', 'float', 0.1) redis.call('expire', 'float', 9999)", 0],
    'PFADD counter a b c',
    'GEOADD places 13.4 52.5 berlin',
  ]);
}

async function expectFunctions(redis) {
  for (const name of ['early', 'late']) await redis.expect(['FCALL', name, 0], name);
}

/** Redis's own base of commands drops pending entries that the stream no longer has, so it is judged after a reload. */
test.for(['yes', 'no'])("Redis's AOF loads here, with preamble %s", async (preamble, { dir, start, startPeer }) => {
  const peer = await startPeer(dir, ...ON, '--aof-use-rdb-preamble', preamble, '--aof-timestamp-enabled', 'yes');
  const theirs = await peer.connect();
  await fill(theirs);
  await theirs.expect('DEBUG LOADAOF', 'OK');
  const contents = await contentsOf(theirs, FEATURES);
  await peer.kill('SIGTERM');
  const ours = await (await start(...ON)).connect();
  expect(await contentsOf(ours, FEATURES)).toEqual(contents);
  await expectFunctions(ours);
});

test.for(['yes', 'no'])(
  'our AOF passes redis-check-aof and loads in Redis, with preamble %s',
  async (preamble, { dir, start, startPeer }) => {
    const version = ['--rdb-version', REDIS_RELEASE < 7.2 ? '10' : 'auto'];
    const server = await start(...ON, ...version, '--aof-use-rdb-preamble', preamble, '--aof-timestamp-enabled', 'yes');
    const ours = await server.connect();
    await fill(ours);
    const contents = await contentsOf(ours, FEATURES);
    expect(server.core.lifecycle.shutDown({})).toBe(true);
    const verdict = execFileSync(CHECKER, [join(dir, 'appendonlydir', MANIFEST)], { encoding: 'utf8' });
    expect(verdict).toContain('All AOF files and manifest are valid');
    const theirs = await (await startPeer(dir, ...ON)).connect();
    expect(await contentsOf(theirs, FEATURES)).toEqual(contents);
    await expectFunctions(theirs);
  },
);
