import { setTimeout as sleep } from 'node:timers/promises';
import type { Words } from '../client.js';
import { keyName } from '../keys.js';
import { VALUE } from '../load.js';
import { type Program, Server } from '../server.js';
import { besideBest, type Contest, compared, type Suite } from '../suite.js';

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
export const FIXED_PART = 'fixed part in MiB: 5M writes to 100 keys';

/** How much a new server grows by these commands, in units of `unit` bytes, beside the peer that grows least. */
async function growth({ programs, peers }: Contest, command: Command, unit: number): Promise<string[]> {
  const measure = (program: Program): Promise<{ growth: number }> =>
    Server.during(program, [], async (server) => {
      const idle = server.residentBytes();
      await server.client.load(ITEMS, command);
      await sleep(SETTLE_MILLISECONDS);
      return { growth: (server.residentBytes() - idle) / unit };
    });
  const subjects = [programs.respite, ...peers.map((peer) => peer.program)];
  const results = await besideBest(subjects, 1, measure, (figures) => -figures.growth);
  return [peers[results.peer].name, ...compared(results, 'growth', 1)];
}

export const memory: Suite = {
  title: 'Resident bytes for each of 5 million items, less the idle process',
  columns: ['', 'peer', 'Respite', 'peer', 'ratio'],
  async *rows(contest) {
    const { wants } = contest;
    for (const [name, command] of SHAPES) if (wants(name)) yield [name, ...(await growth(contest, command, ITEMS))];
    if (!wants(FIXED_PART)) return;
    yield [FIXED_PART, ...(await growth(contest, (index) => ['SET', keyName(index % 100), VALUE], MIB))];
  },
};
