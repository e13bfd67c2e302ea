import { setTimeout as sleep } from 'node:timers/promises';
import type { Words } from '../client.js';
import { keyName } from '../keys.js';
import { VALUE } from '../load.js';
import { type Program, Server } from '../server.js';
import { compared, inTurns, type Pair, type Suite } from '../suite.js';

/** Long enough for either server to finish rehashing. */
const SETTLE_MILLISECONDS = 1500;

const ITEMS = 5_000_000;
const MIB = 1024 * 1024;

type Command = (index: number) => Words;

const SHAPES: readonly [name: string, command: Command][] = [
  ['strings', (index) => ['SET', keyName(index), VALUE]],
  ['strings with a TTL', (index) => ['SET', keyName(index), VALUE, 'EX', 10_000]],
  [
    'hashes of 3 fields',
    (index) => ['HSET', keyName(index), 'name', `user${index}`, 'age', index % 90, 'token', VALUE],
  ],
  ['fields of one hash', (index) => ['HSET', 'hash', keyName(index), VALUE]],
  ['members of one set', (index) => ['SADD', 'set', keyName(index)]],
  ['members of one zset', (index) => ['ZADD', 'zset', (index * 7919) % 1_000_003, keyName(index)]],
  ['elements of one list', () => ['RPUSH', 'list', VALUE]],
  ['entries of one stream', () => ['XADD', 'stream', '*', 'field', VALUE]],
];
/** What a server takes for having been busy, whatever it holds. The other rows include it. */
const FIXED_PART = 'fixed part in MiB: 5M writes to 100 keys';

/** How much a new server grows by these commands, in units of `unit` bytes. */
async function growth(programs: Pair<Program>, command: Command, unit: number): Promise<string[]> {
  const results = await inTurns(programs, 1, (program) =>
    Server.during(program, [], async (server) => {
      const idle = server.residentBytes();
      await server.client.load(ITEMS, command);
      await sleep(SETTLE_MILLISECONDS);
      return { growth: (server.residentBytes() - idle) / unit };
    }),
  );
  return compared(results, 'growth', 1);
}

export const memory: Suite = {
  title: 'Resident bytes for each of 5 million items, less the idle process',
  columns: ['', 'Respite', 'Redis', 'ratio'],
  async *rows({ programs, wants }) {
    for (const [name, command] of SHAPES) if (wants(name)) yield [name, ...(await growth(programs, command, ITEMS))];
    if (!wants(FIXED_PART)) return;
    yield [FIXED_PART, ...(await growth(programs, (index) => ['SET', keyName(index % 100), VALUE], MIB))];
  },
};
