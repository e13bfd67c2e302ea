import { expect } from 'vitest';
import { Chance } from '../support/chance.js';
import { fillEveryType, randomWrite } from '../support/workload.js';
import { embed, NOON, test } from './support.js';

const PROBES = [
  ['RANDOMKEY'],
  ['SCAN', 0, 'COUNT', 20],
  ['DBSIZE'],
  ['SPOP', 'set:a'],
  ['SSCAN', 'set:a', 0],
  ['HRANDFIELD', 'hash:a', 3],
  ['ZRANDMEMBER', 'zset:a', -3],
  ['EVAL', 'return math.random(1000)', 0],
];

/** The replies to a fixed series of commands, with `pause` called now and then. */
async function transcript(server, pause = () => {}) {
  const chance = new Chance(7);
  const replies = [];
  const run = (words) => {
    try {
      replies.push(server.call(...words));
    } catch (error) {
      replies.push(error.message);
    }
  };
  server.clock.freeze(NOON);
  for (const words of fillEveryType(chance, 'a', 150)) run(words);
  for (let step = 0; step < 1500; step++) {
    run(randomWrite(chance, ['a', 'b'], 150));
    run(['SET', `filler:${step}`, 'x'.repeat(chance.int(1, 400)), 'PX', chance.int(1, 3000)]);
    if (step % 10 === 0) for (const probe of PROBES) run(probe);
    if (step % 100 === 0) server.clock.advance(100);
    if (step % 50 === 14) await pause();
  }
  return replies;
}

test.for([
  {},
  { maxmemory: '250kb', 'maxmemory-policy': 'allkeys-lru' },
  { maxmemory: '250kb', 'maxmemory-policy': 'volatile-random' },
])('with a seed and a frozen clock, replies do not depend on when housekeeping runs: %j', async (config) => {
  const [rushed, rested] = [await embed({ seed: 5, config }), await embed({ seed: 5, config: { ...config, hz: 500 } })];
  await rested.restart();
  const expected = await transcript(rushed);
  expect(await transcript(rested, () => new Promise((resolve) => setTimeout(resolve, 4)))).toEqual(expected);
  expect(/evicted_keys:[1-9]/.test(rested.call('INFO', 'stats'))).toBe('maxmemory' in config);
});

test('a reset repeats the replies of a new server, and another seed gives others', async () => {
  const server = await embed({ seed: 5 });
  const expected = await transcript(server);
  server.reset();
  expect(await transcript(server)).toEqual(expected);
  expect(await transcript(await embed({ seed: 6 }))).not.toEqual(expected);
});

test('each restore of a checkpoint repeats the same picks', async () => {
  const server = await embed({ seed: 5 });
  server.call('SADD', 'set', ...Array.from({ length: 500 }, (_, index) => `m${index}`));
  const saved = server.checkpoint();
  const picks = [1, 2].map(() => {
    server.restore(saved);
    return server.call('SPOP', 'set', 20);
  });
  expect(picks[0]).toEqual(picks[1]);
});
