import { expect } from 'vitest';
import { Chance } from '../../support/chance.js';
import { SEED } from '../support/differential.js';
import { REDIS_RELEASE, test } from '../support/redis.js';

const STEPS = 1200;
const key = (chance) => chance.pick(['a', 'b', 'c']);
const channel = (chance) => chance.pick(['a', 'ab', 'b', '', '\xff\r\n']);
const pattern = (chance) => chance.pick(['*', 'a*', '?', '[ab]', '']);

/** What the client has been sent once the commands have run, each reply and push as its bytes. */
async function exchange(client, commands) {
  client.send(...commands, 'PING end-of-step');
  const received = [];
  do received.push((await client.next()).raw);
  while (!received.at(-1).includes('end-of-step'));
  return received;
}

/** Has three clients take random steps on both servers, and compares all that each is sent after every step. */
function conversation(name, steps, normalize = (received) => received) {
  test(`${name} as in Redis`, { timeout: 120_000 }, async ({ server, peer }) => {
    const connectThree = async (target) => [await target.connect(), await target.connect(), await target.connect()];
    const sides = [await connectThree(server), await connectThree(peer)];
    const chance = new Chance(SEED);
    const history = [];
    for (let step = 0; step < STEPS; step++) {
      const actor = chance.int(0, 2);
      const commands = chance.pick(steps)(chance);
      history.push(`${actor}: ${JSON.stringify(commands)}`);
      const [ours, theirs] = await Promise.all(
        sides.map(async (clients) => {
          const own = await exchange(clients[actor], commands);
          const later = await Promise.all(clients.map((client) => exchange(client, [])));
          later[actor].unshift(...own);
          // HELLO describes the server and the connection.
          return later.map((received) => normalize(received.filter((raw) => !raw.includes('standalone'))));
        }),
      );
      expect(ours, history.slice(-25).join('\n')).toEqual(theirs);
    }
    for (const client of sides[1]) client.close();
  });
}

conversation(
  'clients subscribe and publish',
  [
    (c) => [[c.pick(['SUBSCRIBE', 'SSUBSCRIBE', 'UNSUBSCRIBE', 'SUNSUBSCRIBE']), ...c.some(1, 2, () => channel(c))]],
    (c) => [[c.pick(['PSUBSCRIBE', 'PUNSUBSCRIBE']), ...c.some(1, 2, () => pattern(c))]],
    (c) => [[c.pick(['PUBLISH', 'SPUBLISH']), channel(c), c.element()]],
    (c) => [['PUBLISH', channel(c), c.element()]],
    (c) => [['PUBSUB', c.pick(['NUMSUB', 'SHARDNUMSUB']), ...c.some(0, 2, () => channel(c))]],
    (c) => [['PUBSUB', c.pick(['CHANNELS', 'SHARDCHANNELS']), ...c.some(1, 2, () => c.pick(['a', 'b*', '']))]],
    (c) => [c.pick(['PUBSUB NUMPAT', 'PING', 'GET a', 'HELLO 3', 'HELLO 3', 'HELLO 2', 'RESET'])],
  ],
  // Patterns are tried in no defined order, and before 7.2 a client's own message came ahead of its reply.
  (received) => (REDIS_RELEASE < 7.2 || received.join().includes('pmessage') ? received.toSorted() : received),
);

const dataCommand = (c) =>
  c.pick([
    ['SET', key(c), c.int(0, 3), ...c.maybe([c.pick(['NX', 'XX'])])],
    ['MGET', key(c), key(c)],
    [c.pick(['GET', 'INCR', 'DEL', 'LPOP', 'PERSIST', 'TYPE', 'EXISTS']), key(c)],
    ['RPUSH', key(c), 'e'],
    ['RENAME', key(c), key(c)],
    ['EXPIRE', key(c), c.pick([0, 1000])],
  ]);

const queued = (c) =>
  c.odds(0.85)
    ? [dataCommand(c)]
    : [c.pick(['GET', 'NO-SUCH', 'MULTI', 'WATCH a', 'UNWATCH', 'BLPOP a 0', 'SELECT 1'])];

conversation('transactions run and fail', [
  (c) => [dataCommand(c)],
  (c) => [['WATCH', ...c.some(1, 2, () => key(c))]],
  (c) => ['MULTI', ...c.some(0, 4, () => queued(c)), c.pick(['EXEC', 'EXEC', 'EXEC', 'EXEC', 'DISCARD', 'EXEC now'])],
  (c) => [c.pick(['UNWATCH', 'EXEC', 'DISCARD', 'FLUSHDB', 'SWAPDB 0 1', 'SELECT 0', 'SELECT 0', 'HELLO 3', 'RESET'])],
]);

// Before 7.2 a transaction's invalidations came inside its reply.
if (REDIS_RELEASE >= 7.2) {
  const mode = (c) => c.pick([[], [], ['OPTIN'], ['OPTOUT'], ['BCAST'], ['BCAST', 'PREFIX', key(c)]]);
  conversation('tracked keys are invalidated', [
    (c) => [dataCommand(c)],
    (c) => [dataCommand(c)],
    (c) => [['CLIENT', 'CACHING', c.pick(['YES', 'NO'])], ...c.maybe([c.pick(['CLIENT TRACKINGINFO', 'GET'])])],
    (c) => ['MULTI', dataCommand(c), dataCommand(c), 'EXEC'],
    (c) =>
      c.odds(0.3)
        ? [
            'HELLO 3',
            'FLUSHALL ASYNC',
            'CLIENT TRACKING OFF',
            ['CLIENT', 'TRACKING', 'ON', ...mode(c), ...c.maybe(['NOLOOP'])],
          ]
        : ['CLIENT TRACKINGINFO'],
  ]);
}

const option = (c) => c.pick([['BCAST'], ['OPTIN'], ['OPTOUT'], ['NOLOOP'], ['REDIRECT', 9999], ['junk']]);
const filter = (c) =>
  c.pick([
    ['ID', c.pick([0, 9999, 'x'])],
    ['TYPE', c.pick(['master', 'REPLICA', 'pubsub', 'junk'])],
    ['USER', c.pick(['default', 'nobody'])],
    [c.pick(['ADDR', 'LADDR']), '127.0.0.1:1'],
    ['SKIPME', c.pick(['yes', 'junk'])],
    ...(REDIS_RELEASE >= 7.4 ? [['MAXAGE', c.pick([0, 9999, 'x'])]] : []),
  ]);

const clientSubcommands = [
  (c) => ['CLIENT', 'TRACKING', c.pick(['ON', 'on', 'OFF', 'OFF', 'junk']), ...c.some(0, 3, () => option(c))],
  (c) => ['CLIENT', 'TRACKING', 'ON', ...c.maybe(['BCAST']), ...c.some(0, 2, () => ['PREFIX', channel(c)])],
  (c) => ['CLIENT', 'CACHING', c.pick(['YES', 'no', 'junk'])],
  (c) => ['CLIENT', c.pick(['GETREDIR', 'TRACKINGINFO', 'UNPAUSE'])],
  (c) => ['CLIENT', c.pick(['NO-EVICT', ...(REDIS_RELEASE >= 7.2 ? ['NO-TOUCH'] : [])]), c.pick(['ON', 'off', 'junk'])],
  (c) => ['CLIENT', 'REPLY', c.pick(['ON', 'junk'])],
  (c) => ['CLIENT', 'UNBLOCK', 9999, ...c.some(0, 2, () => c.pick(['TIMEOUT', 'error', 'junk']))],
  (c) => ['CLIENT', 'PAUSE', c.pick([0, -1, 'x']), ...c.some(0, 2, () => c.pick(['WRITE', 'all', 'junk']))],
  (c) => ['CLIENT', 'LIST', ...c.pick([['TYPE'], ['TYPE', 'master'], ['TYPE', 'x'], ['ID', 9999], ['ID', 'x']])],
  (c) => ['CLIENT', 'KILL', 'ID', 9999, ...c.some(0, 2, () => filter(c)), ...c.maybe(['ID'], 0.1)],
];

conversation('the subcommands of CLIENT reply', [
  ...clientSubcommands.map((words) => (c) => [words(c)]),
  (c) => [['HELLO', c.int(2, 3)]],
]);

test.runIf(REDIS_RELEASE === 7.4)('CLIENT INFO has the fields of Redis, in its order', async ({ redis, peer }) => {
  const oracle = await peer.connect();
  const commands = ['CLIENT TRACKING ON', 'WATCH a', 'MULTI', 'CLIENT INFO', 'GET a', 'EXEC'];
  const varying = /\b(id|l?addr|fd|age|idle|watch|qbuf|qbuf-free|rbs|rbp|obl|\w+-mem)=\S+/g;
  const line = async (client) => (await client.pipeline(commands)).at(-1)[0].replace(varying, '$1');
  expect(await line(redis)).toBe(await line(oracle));
  oracle.close();
});
