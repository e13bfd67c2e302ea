import { setTimeout as sleep } from 'node:timers/promises';
import { keyName } from '../keys.js';
import { commandLoad, throughputSuite } from '../load.js';
import { Server } from '../server.js';
import { compared, inTurns, type Suite } from '../suite.js';
import { seconds, token } from './persistence.js';

const KEYS = 5_000_000;
const MAX_ROUNDS = 3;
const MASTER_FLAGS = ['--repl-diskless-sync-delay', '0'];

/** Makes one server a replica of the other, and waits until it has the data. */
async function link({ client }: Server, master: Server): Promise<void> {
  await client.call('REPLICAOF', '127.0.0.1', String(master.port));
  while (!(await client.call('INFO', 'replication')).includes('master_link_status:up')) await sleep(20);
}

export const replicated = throughputSuite('With one replica of the same kind, pipelined', [
  {
    ...commandLoad('SET, one replica', 1_600_000, ['-t', 'set']),
    flags: MASTER_FLAGS,
    async companion(master, program) {
      const replica = await Server.start(program);
      await link(replica, master);
      return replica;
    },
    // What the replica has left of the last round must not fall into this one.
    prepare: ({ client }) => client.call('WAIT', '1', '0'),
  },
]);

export const fullSync: Suite = {
  title: 'A full sync of 5 million keys, in seconds',
  columns: ['', 'Respite', 'Redis', 'ratio'],
  async *rows({ programs, rounds }) {
    const respite = { program: programs.respite, master: await Server.start(programs.respite, MASTER_FLAGS) };
    const redis = { program: programs.redis, master: await Server.start(programs.redis, MASTER_FLAGS) };
    for (const { master } of [respite, redis])
      await master.client.load(KEYS, (index) => ['SET', keyName(index), token(index)]);
    const results = await inTurns({ respite, redis }, Math.min(rounds, MAX_ROUNDS), ({ program, master }) =>
      Server.during(program, [], async (replica) => {
        const sync = await seconds(() => link(replica, master));
        if ((await replica.client.keyCount()) !== KEYS) throw new Error('the replica lacks keys');
        return { sync };
      }),
    );
    for (const { master } of [respite, redis]) await master.stop();
    yield ['from REPLICAOF until the link is up', ...compared(results, 'sync', 2)];
  },
};
