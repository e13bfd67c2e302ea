import { expect } from 'vitest';
import { Chance } from '../../support/chance.js';
import { differential, intact } from '../support/differential.js';
import { test } from '../support/redis.js';

const key = (chance) => `h${chance.int(0, 7)}`;
const element = (chance) => (chance.odds(0.3) ? chance.element() : String(chance.int(0, 1e6)));
const staleHeader = (form) => `HYLL${form}\0\0\0\0\0\0\0\0\0\0\x80`;

differential(
  'HyperLogLogs',
  [
    (c) => ['PFADD', key(c), ...c.some(0, 3, () => element(c))],
    (c) => ['PFADD', key(c), ...c.some(0, 20, () => element(c))],
    (c) => ['PFCOUNT', key(c)],
    (c) => (c.odds(0.2) ? ['PFCOUNT', key(c), key(c)] : ['STRLEN', key(c)]),
    (c) => (c.odds(0.2) ? ['PFMERGE', ...c.some(1, 3, () => key(c))] : intact(['OBJECT', 'ENCODING', key(c)])),
    (c) => [c.odds(0.3) ? 'DEL' : 'GET', key(c)],
    (c) => ['PFDEBUG', c.odds(0.02) ? 'TODENSE' : c.pick(['encoding', 'DECODE']), key(c)],
  ],
  { setup: [['CONFIG', 'SET', 'hll-sparse-max-bytes', 600]] },
);

async function expectSame(redis, oracle, commands) {
  const [ours, theirs] = await Promise.all([redis.pipeline(commands), oracle.pipeline(commands)]);
  expect(ours).toEqual(theirs);
}

test('a HyperLogLog has the bytes of Redis while its sparse runs fill up and join', async ({ redis, peer }) => {
  const oracle = await peer.connect();
  await expectSame(redis, oracle, [['CONFIG', 'SET', 'hll-sparse-max-bytes', 20_000]]);
  for (let batch = 0; batch < 12; batch++) {
    const elements = Array.from({ length: 1000 }, (_, index) => `element:${batch}:${index}`);
    await expectSame(redis, oracle, [['PFADD', 'h', ...elements], 'PFCOUNT h', 'GET h']);
  }
  await expectSame(redis, oracle, ['PFDEBUG ENCODING h', 'PFDEBUG GETREG h', 'GET h']);
  oracle.close();
});

test('registers of any height are estimated as in Redis', async ({ redis, peer }) => {
  const oracle = await peer.connect();
  const chance = new Chance(1);
  for (let highest = 1; highest <= 52; highest++) {
    const body = Buffer.alloc(12288);
    const rank = () => chance.int(Math.max(0, highest - 8), highest);
    for (let at = 0; at < body.length; at += 3)
      body.writeUIntLE(rank() | (rank() << 6) | (rank() << 12) | (rank() << 18), at, 3);
    await expectSame(redis, oracle, [
      ['SET', 'h', staleHeader('\0') + body.toString('latin1')],
      'PFCOUNT h',
      'GETRANGE h 0 15',
    ]);
  }
  oracle.close();
});

test('runs that are valid but not the shortest are split as in Redis', async ({ redis, peer }) => {
  const oracle = await peer.connect();
  const runs = '\x40\x00\x40\x02\x80\x80\x00\x00'.repeat(2048);
  await expectSame(redis, oracle, ['CONFIG SET hll-sparse-max-bytes 20000', ['SET', 'h', staleHeader('\x01') + runs]]);
  await expectSame(redis, oracle, [['PFADD', 'h', ...Array(300).keys()], 'GET h', 'PFCOUNT h']);
  oracle.close();
});
