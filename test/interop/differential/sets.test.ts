import { comparedBy, differential, intact, unordered } from '../support/differential.js';
import { REDIS_RELEASE } from '../support/redis.js';

// Before 7.2 a set was never a listpack, and a STORE picked its encoding differently.
const hasListpacks = REDIS_RELEASE >= 7.2;
const key = (chance) => `s${chance.int(0, 5)}`;
const keys = (chance, max = 4) => chance.some(1, max, () => key(chance));
const integer = (chance) => (chance.odds(0.1) ? chance.edgeInteger() : chance.int(-10, 30));
const length = (reply) => (Array.isArray(reply) ? reply.length : reply === null);

function generators(member, most) {
  const members = (chance) => chance.some(1, chance.odds(0.1) ? most : 3, () => member(chance));
  return [
    (c) => ['SADD', key(c), ...members(c)],
    (c) => ['SADD', key(c), ...members(c)],
    (c) => ['SADD', key(c), ...c.some(1, 4, () => integer(c))],
    (c) => ['SREM', key(c), ...members(c)],
    (c) => ['SMOVE', key(c), key(c), member(c)],
    (c) => ['SISMEMBER', key(c), member(c)],
    (c) => ['SMISMEMBER', key(c), ...members(c)],
    (c) => ['SCARD', key(c)],
    (c) => unordered(['SMEMBERS', key(c)]),
    (c) => unordered([c.pick(['SINTER', 'SUNION', 'SDIFF']), ...keys(c, 8)]),
    (c) => [c.pick(['SINTERSTORE', 'SUNIONSTORE', 'SDIFFSTORE']), key(c), ...keys(c, 3)],
    (c) => ['SINTERCARD', c.int(1, 2), key(c), key(c), ...c.maybe(['LIMIT', c.int(-1, 4)])],
    (c) => intact(unordered(['SPOP', key(c), ...c.pick([[0], [100_000], [-1], ['x'], [1, 1]])])),
    (c) => comparedBy(length, ['SRANDMEMBER', key(c), ...c.maybe([c.int(-20, 20)], 0.8)]),
    (c) =>
      intact(
        comparedBy(
          ([cursor, found]) => [cursor, found.toSorted()],
          ['SSCAN', key(c), 0, 'COUNT', c.pick([100_000, 0]), ...c.maybe(['MATCH', c.pick(['*1*', 'e?', '-*'])])],
        ),
      ),
  ];
}

differential(
  'sets',
  generators((chance) => chance.element(), 200),
);

// A union's encoding depends on the order in which a hashtable is walked, which no two servers share.
const ENCODING_LIMITS = ['set-max-intset-entries', 12, 'set-max-listpack-entries', 8, 'set-max-listpack-value', 6];
// Given more members than the limit, 7.2 converts at once; 7.0 waits to see how many are distinct.
const MOST_MEMBERS = hasListpacks ? 14 : 11;
const small = (chance) => (chance.odds(0.7) ? integer(chance) : chance.element());
differential(
  'set encodings',
  [
    (c) => [
      'SADD',
      key(c),
      ...c.some(1, c.odds(0.05) ? MOST_MEMBERS : 2, () => (hasListpacks ? small(c) : integer(c))),
    ],
    (c) => ['SREM', key(c), ...c.some(1, 20, () => small(c))],
    (c) => ['SMOVE', key(c), key(c), integer(c)],
    (c) => intact(['SINTERSTORE', key(c), ...keys(c, 2)]),
    (c) => intact(comparedBy((name) => (hasListpacks ? name : name === 'intset'), ['OBJECT', 'ENCODING', key(c)])),
  ],
  { setup: [['CONFIG', 'SET', ...(hasListpacks ? ENCODING_LIMITS : ['set-max-intset-entries', 12])]] },
);
