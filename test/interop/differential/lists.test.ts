import { differential, intact } from '../support/differential.js';
import { REDIS_RELEASE } from '../support/redis.js';

const key = (chance) => `l${chance.int(0, 3)}`;
const keys = (chance) => chance.some(1, 3, () => (chance.odds(0.05) ? 'wrong:string' : key(chance)));
const index = (chance) => (chance.odds(0.05) ? chance.edgeInteger() : chance.int(-25, 25));
const end = (chance) => chance.pick(['LEFT', 'right']);
const element = (chance) =>
  chance.odds(0.05) ? 'x'.repeat(chance.pick([700, 2100, 4090, 4097, 8193])) : chance.element();
const counted = (words) => [words.length, ...words];
// Redis 7.0 words the reply to the lowest integer differently.
const count = (chance) => (REDIS_RELEASE >= 7.2 ? index(chance) : chance.int(-5, 5));

const commands = [
  (c) => [c.pick(['LPUSH', 'RPUSH']), key(c), ...c.some(1, 12, () => element(c))],
  (c) => [c.pick(['LPUSH', 'RPUSH', 'LPUSHX', 'RPUSHX']), key(c), ...c.some(1, 3, () => element(c))],
  (c) => [c.pick(['LPOP', 'RPOP']), key(c), ...c.maybe([c.int(-1, 6)])],
  (c) => ['LMPOP', ...counted(keys(c)), end(c), ...c.maybe(['COUNT', c.int(0, 4)])],
  (c) => ['LMOVE', key(c), key(c), end(c), end(c)],
  (c) => ['RPOPLPUSH', key(c), key(c)],
  (c) => ['LLEN', key(c)],
  (c) => ['LINDEX', key(c), index(c)],
  (c) => ['LRANGE', key(c), index(c), index(c)],
  (c) => ['LRANGE', key(c), 0, -1],
  (c) => ['LINSERT', key(c), c.pick(['BEFORE', 'after']), c.element(), element(c)],
  (c) => ['LREM', key(c), count(c), c.element()],
  (c) => ['LTRIM', key(c), ...(c.odds(0.1) ? [index(c), index(c)] : [c.int(0, 2), c.int(-3, -1)])],
  (c) => ['LPOS', key(c), c.element(), ...c.some(0, 3, () => [c.pick(['RANK', 'COUNT', 'MAXLEN']), count(c)])],
  (c) => ['COPY', key(c), key(c), 'REPLACE'],
];

// LSET gets small indexes only: Redis drops the high 32 bits of one, where Respite says that it is out of range.
differential('lists', [...commands, (c) => ['LSET', key(c), c.int(-12, 12), element(c)]], {
  setup: [['CONFIG', 'SET', 'list-max-listpack-size', 4, 'list-compress-depth', 1]],
});

// The lists start long enough that no command has to wait.
differential(
  'blocking list commands',
  [
    commands[1],
    (c) => [c.pick(['BLPOP', 'BRPOP']), ...keys(c), c.pick([0.001, -1, 'x'])],
    (c) => ['BLMPOP', c.pick([0.001, -1]), ...counted(keys(c)), end(c), ...c.maybe(['COUNT', c.int(0, 4)])],
    (c) => ['BLMOVE', key(c), keys(c)[0], end(c), end(c), 0.001],
    (c) => ['BRPOPLPUSH', key(c), keys(c)[0], 0.001],
  ].map((generate) => (c) => intact(generate(c))),
  { setup: [0, 1, 2, 3].map((number) => ['RPUSH', `l${number}`, ...Array.from({ length: 400 }, (_, at) => at)]) },
);

// Redis 7.0 has only quicklists. An LSET that fails is left out: it may convert a list there, and never does here.
// So is one with a large element, after which the nodes may be divided in other places.
for (const fill of REDIS_RELEASE >= 7.4 ? [8, -1] : []) {
  differential(
    `list encodings at size ${fill}`,
    [
      ...commands,
      (c) => intact(['LSET', key(c), c.pick([0, -1]), c.element()]),
      (c) => [c.pick(['LPOP', 'RPOP']), key(c), c.int(1, 12)],
      (c) => ['OBJECT', 'ENCODING', key(c)],
      (c) => ['OBJECT', 'ENCODING', key(c)],
    ],
    { setup: [['CONFIG', 'SET', 'list-max-listpack-size', fill]] },
  );
}
