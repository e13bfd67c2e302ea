import { compareReplies, unordered } from '../support/differential.js';
import { REDIS_RELEASE, test } from '../support/redis.js';

/** Around each length at which a string, a listpack element or a list node is stored in another way by default. */
const LENGTHS = [1, 20, 32, 44, 64, 126, 256, 4096, 8192, 16_378, 65_536].flatMap((at) => [at - 1, at, at + 1]);
/** Around each width of an integer in a listpack or an intset. */
const INTEGERS = [7, 12, 15, 23, 31, 53, 63].flatMap((bits) =>
  [-1n, 0n, 1n].flatMap((step) => [2n ** BigInt(bits) + step, -(2n ** BigInt(bits)) + step]),
);
/** Past the default limit on the entries of every compact encoding. */
const MOST_ENTRIES = 520;

/** How to add the element `e` as number `n`, remove it, and read everything. */
const TYPES = {
  string: { add: (e) => ['SET', 'k', e], remove: (e) => ['APPEND', 'k', e], read: ['GET', 'k'] },
  list: {
    add: (e) => ['RPUSH', 'k', e],
    remove: (e) => ['LREM', 'k', 1, e],
    read: ['LRANGE', 'k', 0, -1],
    listpackSince: 7.2,
  },
  hash: { add: (e) => ['HSET', 'k', e, e], remove: (e) => ['HDEL', 'k', e], read: unordered(['HGETALL', 'k'], 2) },
  set: {
    add: (e) => ['SADD', 'k', e],
    remove: (e) => ['SREM', 'k', e],
    read: unordered(['SMEMBERS', 'k']),
    listpackSince: 7.2,
  },
  'sorted set': {
    add: (e, n) => ['ZADD', 'k', n % 7, e],
    remove: (e) => ['ZREM', 'k', e],
    read: ['ZRANGE', 'k', 0, -1, 'WITHSCORES'],
  },
  stream: {
    add: (e, n) => ['XADD', 'k', n + 1, 'f', e],
    remove: (_e, n) => ['XDEL', 'k', n + 1],
    read: ['XRANGE', 'k', '-', '+'],
  },
};

/** Adds the elements one by one, and removes them again. */
function growAndShrink({ add, remove, read, listpackSince = 0 }, elements, isIntset) {
  const encoding = REDIS_RELEASE >= listpackSince || isIntset ? [['OBJECT', 'ENCODING', 'k']] : [];
  const steps = (change) => elements.flatMap((element, at) => [change(element, at), ...encoding]);
  return [...steps(add), read, ['DEBUG', 'DIGEST'], ...steps(remove), read, ['DEL', 'k']];
}

test.for([2, 3])('each type crosses its default limits as in Redis, in RESP%i', async (protocol, { redis, peer }) => {
  const oracle = await peer.connect();
  const numbers = [...Array(MOST_ENTRIES).keys()];
  const runs = [
    numbers,
    numbers.map((number) => `element ${number} of a long list`),
    INTEGERS,
    ...LENGTHS.map((length) => ['first', '\xfe'.repeat(length), 'last']),
  ];
  for (const client of [redis, oracle]) await client.call(['HELLO', protocol]);
  for (const type of Object.values(TYPES)) {
    await compareReplies(
      redis,
      oracle,
      runs.flatMap((elements) => growAndShrink(type, elements, type === TYPES.set && elements === numbers)),
    );
  }
  oracle.close();
});
