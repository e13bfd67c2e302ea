import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished } from 'vitest';
import { Chance } from '../../support/chance.js';
import { RESPITE, ServerProcess } from '../../support/process.js';
import { test } from '../../support/server.js';
import { ALWAYS } from './support.js';

const ROUNDS = Number(process.env.CRASH_ROUNDS ?? 4);
const WRITERS = [0, 1, 2];
const BALLAST_KEYS = 5000;
const KEPT_STEPS = 500;
const SCRIPT =
  "redis.call('incr', KEYS[1]) redis.call('rpush', KEYS[2], ARGV[1]) return redis.call('ltrim', KEYS[2], ARGV[2], -1)";

/** Step n makes the writer's count n, and adds n to its list. */
function commandsOf(chance, writer, step) {
  const [count, list] = [`count:${writer}`, `list:${writer}`];
  if (chance.odds(0.3)) return [['EVAL', SCRIPT, 2, count, list, step, -KEPT_STEPS]];
  const padding = ['SET', `padding:${writer}`, 'x'.repeat(chance.pick([1, 100, 100, 30_000]))];
  return ['MULTI', ['INCR', count], padding, ['RPUSH', list, step], ['LTRIM', list, -KEPT_STEPS, -1], 'EXEC'];
}

/** Writes until the connection breaks, and notes how far the steps were sent and acknowledged. */
async function write(redis, chance, writer, progress) {
  while (true) {
    const steps = Array.from({ length: chance.int(1, 8) }, () => commandsOf(chance, writer, ++progress.sent));
    redis.send(['SET', `plain:${writer}`, progress.sent], ...steps.flat());
    for (const commands of [['SET'], ...steps]) {
      for (const _command of commands) {
        const reply = await redis.read().catch(() => undefined);
        if (reply === undefined) return;
        expect(reply.message).toBeUndefined();
      }
      if (steps.includes(commands)) progress.acknowledged++;
      else progress.plain = progress.sent;
    }
  }
}

async function takeSnapshots(redis, chance) {
  while (!redis.ended) {
    redis.send(['CONFIG', 'SET', 'aof-use-rdb-preamble', chance.pick(['yes', 'no'])]);
    redis.send(chance.pick(['BGREWRITEAOF', 'BGREWRITEAOF', 'BGREWRITEAOF', 'BGSAVE', 'SAVE']));
    await sleep(chance.int(0, 60));
  }
}

async function check(redis, writer, progress) {
  const [plain, count, list] = await redis.pipeline([
    `GET plain:${writer}`,
    `GET count:${writer}`,
    `LRANGE list:${writer} 0 -1`,
  ]);
  const steps = Number(count);
  expect(Number(plain), 'an acknowledged write').toBeGreaterThanOrEqual(progress.plain);
  expect(steps, 'acknowledged transactions').toBeGreaterThanOrEqual(progress.acknowledged);
  expect(steps, 'transactions that were sent').toBeLessThanOrEqual(progress.sent);
  const length = Math.min(steps, KEPT_STEPS);
  expect(list, 'whole transactions').toEqual(Array.from({ length }, (_, index) => String(steps - length + index + 1)));
  Object.assign(progress, { sent: steps, acknowledged: steps });
}

test('kill -9 loses no acknowledged write, and leaves no half transaction', {
  timeout: 60_000 + ROUNDS * 5000,
}, async ({ dir, annotate }) => {
  const progress = WRITERS.map(() => ({ sent: 0, acknowledged: 0, plain: 0 }));
  const killed = { rewriting: 0, saving: 0 };
  for (let round = 0; ; round++) {
    const chance = new Chance(round + 1);
    const server = await ServerProcess.start(RESPITE, dir, [
      ...ALWAYS,
      '--auto-aof-rewrite-min-size',
      '1mb',
      '--hz',
      '100',
    ]);
    onTestFinished(() => server.kill());
    const redis = await server.connect();
    if (round === 0)
      await redis.call(['MSET', ...Array.from({ length: BALLAST_KEYS * 2 }, (_, index) => `ballast:${index}`)]);
    expect(await redis.call('KEYS ballast:*')).toHaveLength(BALLAST_KEYS);
    for (const writer of WRITERS) await check(redis, writer, progress[writer]);
    if (round === ROUNDS) {
      await server.kill();
      break;
    }

    const connections = await Promise.all(WRITERS.map(() => server.connect()));
    // The pause is the point of the test: it picks the moment of the crash.
    await Promise.all([
      sleep(chance.int(5, 400)).then(() => server.kill()),
      takeSnapshots(redis, new Chance(chance.int(1, 1e9))),
      ...WRITERS.map((writer) => write(connections[writer], new Chance(chance.int(1, 1e9)), writer, progress[writer])),
    ]);
    const last = (text) => server.output.lastIndexOf(text);
    if (last('rewriting started') > last('rewrite finished')) killed.rewriting++;
    if (last('saving started') > last('saving terminated')) killed.saving++;
    expect(server.output).not.toMatch(/Unexpected exception|with error|failed reading/);
  }
  const transactions = progress.reduce((sum, { acknowledged }) => sum + acknowledged, 0);
  await annotate(
    `${ROUNDS} kills, ${killed.rewriting} in a rewrite and ${killed.saving} in a save; ${transactions} transactions`,
  );
});
