import { setTimeout as sleep } from 'node:timers/promises';
import { keyName } from '../keys.js';
import { VALUE } from '../load.js';
import { longestWait } from '../probe.js';
import { Server } from '../server.js';
import { compared, inTurns, type Suite } from '../suite.js';

const MIB = 1024 * 1024;

interface Scene {
  readonly name: string;
  prepare?(server: Server): Promise<unknown>;
  run(server: Server): Promise<unknown>;
}

/** Waits for the background freeing, and then for the memory to go back. */
async function untilFreed({ client }: Server): Promise<void> {
  while ((await client.info('lazyfree_pending_objects'))[0] > 0) await sleep(50);
  await sleep(3000);
}

const members = (start: number): string[] => Array.from({ length: 100 }, (_, index) => keyName(start * 100 + index));

const SCENES: readonly Scene[] = [
  { name: 'idle', run: () => sleep(5000) },
  {
    name: 'loading 20M keys',
    run: ({ client }) => client.load(20_000_000, (index) => ['SET', keyName(index), VALUE], 500),
  },
  {
    name: 'UNLINK of a set of 5M',
    prepare: ({ client }) => client.load(50_000, (index) => ['SADD', 'set', ...members(index)], 50),
    run: (server) => server.client.call('UNLINK', 'set').then(() => untilFreed(server)),
  },
  {
    name: 'FLUSHALL ASYNC of 3M keys',
    prepare: ({ client }) => client.load(3_000_000, (index) => ['SET', keyName(index), VALUE]),
    run: (server) => server.client.call('FLUSHALL', 'ASYNC').then(() => untilFreed(server)),
  },
];

export const pauses: Suite = {
  title: 'The longest wait of another client, and resident memory afterwards, less the idle process',
  columns: ['', 'Respite ms', 'Redis ms', 'ratio', 'Respite MiB', 'Redis MiB'],
  async *rows({ programs, wants }) {
    for (const scene of SCENES.filter(({ name }) => wants(name))) {
      const results = await inTurns(programs, 1, (program) =>
        Server.during(program, [], async (server) => {
          const idle = server.residentBytes();
          await scene.prepare?.(server);
          const wait = await longestWait(server.port, () => scene.run(server));
          return { wait, resident: (server.residentBytes() - idle) / MIB };
        }),
      );
      yield [scene.name, ...compared(results, 'wait', 1), ...compared(results, 'resident').slice(0, 2)];
    }
  },
};
