import { setTimeout as sleep } from 'node:timers/promises';
import type { Words } from '../client.js';
import { keyName } from '../keys.js';
import { VALUE } from '../load.js';
import { Server } from '../server.js';
import { compared, inTurns, type Suite } from '../suite.js';

/** Long enough for either server to finish rehashing. */
const SETTLE_MILLISECONDS = 1500;

const SHAPES: readonly [name: string, items: number, command: (index: number) => Words][] = [
  ['2M strings', 2_000_000, (index) => ['SET', keyName(index), VALUE]],
  ['2M strings with a TTL', 2_000_000, (index) => ['SET', keyName(index), VALUE, 'EX', 10_000]],
  [
    '1M hashes of 3 fields',
    1_000_000,
    (index) => ['HSET', keyName(index), 'name', `user${index}`, 'age', index % 90, 'token', VALUE],
  ],
  ['hash of 1M fields', 1_000_000, (index) => ['HSET', 'hash', keyName(index), VALUE]],
  ['set of 1M members', 1_000_000, (index) => ['SADD', 'set', keyName(index)]],
  ['zset of 1M members', 1_000_000, (index) => ['ZADD', 'zset', (index * 7919) % 1_000_003, keyName(index)]],
  ['list of 2M elements', 2_000_000, () => ['RPUSH', 'list', VALUE]],
  ['stream of 2M entries', 2_000_000, () => ['XADD', 'stream', '*', 'field', VALUE]],
];

export const memory: Suite = {
  title: 'Resident bytes for each item, less the idle process',
  columns: ['', 'Respite', 'Redis', 'ratio'],
  async *rows({ programs, wants }) {
    for (const [name, items, command] of SHAPES.filter(([name]) => wants(name))) {
      const results = await inTurns(programs, 1, (program) =>
        Server.during(program, [], async (server) => {
          const idle = server.residentBytes();
          await server.client.load(items, command);
          await sleep(SETTLE_MILLISECONDS);
          return { bytes: (server.residentBytes() - idle) / items };
        }),
      );
      yield [name, ...compared(results, 'bytes', 1)];
    }
  },
};
