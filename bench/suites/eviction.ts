import { performance } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { keyName } from '../keys.js';
import { VALUE } from '../load.js';
import { Server } from '../server.js';
import { compared, inTurns, type Suite } from '../suite.js';

const LIMIT_BYTES = 100 * 1024 * 1024;
const VALUE_SIZES = [40, 400, 150];
const POPULATION = 1_000_000;
const CACHED_KEYS = 100_000;
const ZIPF_EXPONENT = 0.99;
/** LRU works by seconds, so both servers must see the requests at the same pace. */
const REQUESTS_PER_SECOND = 100_000;
const PHASE_REQUESTS = 1_000_000;
const BATCH = 100;

/** The highest resident growth while three times the limit is written in each value size. */
async function shiftSizes(server: Server): Promise<{ figure: number }> {
  const idle = server.residentBytes();
  let peak = 0;
  let nextKey = 0;
  for (const size of VALUE_SIZES) {
    const value = 'x'.repeat(size);
    for (let written = 0; written < 3 * LIMIT_BYTES; written += 20_000 * (size + 40)) {
      await server.client.load(20_000, () => ['SET', keyName(nextKey++), value]);
      peak = Math.max(peak, server.residentBytes() - idle);
    }
  }
  return { figure: peak / LIMIT_BYTES };
}

/** The same sequence of ranks every time. */
function zipf(): () => number {
  const cumulative = new Float64Array(POPULATION);
  for (let rank = 0, sum = 0; rank < POPULATION; rank++) {
    sum += (rank + 1) ** -ZIPF_EXPONENT;
    cumulative[rank] = sum;
  }
  let state = 1;
  return () => {
    state = (state * 48_271) % 2_147_483_647;
    const target = (state / 2_147_483_647) * cumulative[POPULATION - 1];
    let low = 0;
    for (let high = POPULATION - 1; low < high; ) {
      const middle = (low + high) >> 1;
      if (cumulative[middle] < target) low = middle + 1;
      else high = middle;
    }
    return low;
  };
}

/** A cache that is filled on a miss, limited to what `CACHED_KEYS` keys take on that server. */
async function hitRate({ client }: Server): Promise<{ figure: number; keys: number }> {
  await client.load(CACHED_KEYS, (index) => ['SET', keyName(POPULATION + index), VALUE], BATCH);
  await sleep(1000);
  await client.call('CONFIG', 'SET', 'maxmemory', ...(await client.info('used_memory')));
  const nextRank = zipf();
  const start = performance.now();
  for (let sent = 0; sent < 2 * PHASE_REQUESTS; sent += BATCH) {
    if (sent === PHASE_REQUESTS) await client.call('CONFIG', 'RESETSTAT');
    await client.load(BATCH, () => ['SET', keyName(nextRank()), VALUE, 'NX', 'GET'], BATCH);
    const ahead = start + (sent / REQUESTS_PER_SECOND) * 1000 - performance.now();
    if (ahead > 2) await sleep(ahead);
  }
  const [hits, misses] = await client.info('keyspace_hits', 'keyspace_misses');
  return { figure: (100 * hits) / (hits + misses), keys: await client.keyCount() };
}

export const eviction: Suite = {
  title: 'At the memory limit',
  columns: ['', 'Respite', 'Redis'],
  async *rows({ programs, wants }) {
    const growth = 'peak resident growth over a 100 MiB limit, as value sizes shift';
    if (wants(growth)) {
      const flags = ['--maxmemory', String(LIMIT_BYTES), '--maxmemory-policy', 'allkeys-lru'];
      const results = await inTurns(programs, 1, (program) => Server.during(program, flags, shiftSizes));
      yield [
        growth,
        ...compared(results, 'figure', 2)
          .slice(0, 2)
          .map((cell) => `${cell}x`),
      ];
    }
    for (const policy of ['allkeys-lru', 'allkeys-lfu']) {
      const name = `Zipf hit rate, ${policy}`;
      if (!wants(name)) continue;
      const { respite, redis } = await inTurns(programs, 1, (program) =>
        Server.during(program, ['--maxmemory-policy', policy], hitRate),
      );
      yield [name, ...[respite, redis].map(({ figure, keys }) => `${figure.toFixed(2)}% with ${keys} keys`)];
    }
  },
};
