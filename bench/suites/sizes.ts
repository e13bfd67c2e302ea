import { fillStrings } from '../keys.js';
import { type Load, PIPELINE, redisBenchmark, throughputSuite } from '../load.js';
import { Server } from '../server.js';
import { inTurns, type Suite } from '../suite.js';

/** Larger values get fewer keys and requests, so that each row moves about the same number of bytes. */
function valueLoads(name: string, bytes: number, keys: number, requests: number, pipeline: number): Load[] {
  const run = (server: Server, test: string, count: number): ReturnType<Load['run']> =>
    redisBenchmark(server, count, pipeline, ['-d', String(bytes), '-r', String(keys), '-t', test]);
  const fill = (server: Server): Promise<unknown> => run(server, 'set', keys * 5);
  return ['SET', 'GET'].map((test) => ({
    name: `${test} ${name}`,
    prepare: fill,
    run: (server) => run(server, test, requests),
  }));
}

export const values = throughputSuite('Larger values; the first two rows are pipelined', [
  ...valueLoads('1 KB', 1024, 20_000, 500_000, PIPELINE),
  ...valueLoads('64 KB', 64 * 1024, 1000, 25_000, 1),
  ...valueLoads('1 MB', 1024 * 1024, 50, 2000, 1),
]);

const KEY_COUNTS = [1_000_000, 10_000_000];
const REQUESTS = 1_000_000;

export const scaling: Suite = {
  title: 'From 1 million to 10 million keys',
  columns: ['', 'Respite 1M', 'Respite 10M', 'growth', 'Redis 1M', 'Redis 10M', 'growth'],
  async *rows({ programs, rounds }) {
    const results = [];
    for (const count of KEY_COUNTS) {
      const respite = await Server.start(programs.respite);
      const redis = await Server.start(programs.redis);
      const idle = new Map([respite, redis].map((server) => [server, server.residentBytes()]));
      for (const server of [respite, redis]) await fillStrings(server, count);
      results.push(
        await inTurns({ respite, redis }, rounds, async (server) => {
          const { perSecond } = await redisBenchmark(server, REQUESTS, PIPELINE, ['-r', String(count), '-t', 'get']);
          return {
            'ns for each GET': 1e9 / perSecond,
            'bytes for each key': (server.residentBytes() - (idle.get(server) ?? 0)) / count,
          };
        }),
      );
      for (const server of [respite, redis]) await server.stop();
    }
    const [small, large] = results;
    for (const figure of ['ns for each GET', 'bytes for each key'] as const) {
      const cells = (side: 'respite' | 'redis'): string[] => {
        const [before, after] = [small[side][figure], large[side][figure]];
        return [before.toFixed(0), after.toFixed(0), `${(after / before).toFixed(2)}x`];
      };
      yield [figure, ...cells('respite'), ...cells('redis')];
    }
  },
};
