import { performance } from 'node:perf_hooks';
import { keyName } from '../keys.js';
import { commandLoad, throughputSuite } from '../load.js';
import { Server } from '../server.js';
import { compared, inTurns, type Suite } from '../suite.js';

const KEYS = 5_000_000;
const MAX_ROUNDS = 3;

export const aof = throughputSuite(
  'With the append-only file, pipelined',
  ['everysec', 'always'].map((policy) => ({
    ...commandLoad(`SET, ${policy}`, 800_000, ['-t', 'set']),
    flags: ['--appendonly', 'yes', '--appendfsync', policy, '--auto-aof-rewrite-percentage', '0'],
  })),
);

export async function seconds(action: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await action();
  return (performance.now() - start) / 1000;
}

/** Thirty-two bytes that compress no better than a typical token. */
export function token(index: number): string {
  const word = (salt: number): string =>
    (Math.imul(index + salt, 0x9e3779b1 + salt * 2) >>> 0).toString(16).padStart(8, '0');
  return word(1) + word(1000) + word(70_000) + word(9_000_000);
}

export const rdb: Suite = {
  title: 'An RDB file of 5 million keys, in seconds',
  columns: ['', 'Respite', 'Redis', 'ratio'],
  async *rows({ programs, rounds }) {
    const respite = { program: programs.respite, server: await Server.start(programs.respite) };
    const redis = { program: programs.redis, server: await Server.start(programs.redis) };
    for (const { server } of [respite, redis])
      await server.client.load(KEYS, (index) => ['SET', keyName(index), token(index)]);
    const results = await inTurns({ respite, redis }, Math.min(rounds, MAX_ROUNDS), async ({ program, server }) => {
      const save = await seconds(() => server.client.call('SAVE'));
      const background = await seconds(() => server.inBackground('BGSAVE'));
      const start = performance.now();
      const load = await Server.during(program, ['--dir', server.dir], async ({ client }) => {
        if ((await client.keyCount()) !== KEYS) throw new Error('the file did not load whole');
        return (performance.now() - start) / 1000;
      });
      return { SAVE: save, BGSAVE: background, 'start and load': load };
    });
    for (const { server } of [respite, redis]) await server.stop();
    for (const figure of ['SAVE', 'BGSAVE', 'start and load'] as const) yield [figure, ...compared(results, figure, 2)];
  },
};
