import { comparedBy, differential, intact, signOf } from '../support/differential.js';

const key = (chance) => `s${chance.int(0, 7)}`;
const integer = (chance) => (chance.odds(0.2) ? chance.edgeInteger() : chance.int(-50, 50));
const float = (chance) =>
  chance.pick([
    `${chance.int(-999, 999)}.${chance.int(0, 9999)}`,
    `${chance.int(1, 99)}e${chance.int(-25, 25)}`,
    'inf',
    '.5',
    '0x1.8p1',
  ]);
// Far enough away that no key expires during the test.
const expiry = (chance) =>
  chance.pick([
    ['EX', 100_000],
    ['PX', 1e9],
    ['EXAT', 4e9 + chance.int(0, 9)],
    ['PXAT', 4e12],
    ['ex', 0],
    ['EX', '9223372036854775807'],
  ]);
const word = (chance) => chance.some(0, 12, () => chance.pick(['a', 'b', 'c'])).join('');

differential('strings', [
  (c) => ['SET', key(c), c.element()],
  (c) => ['SET', key(c), word(c)],
  (c) =>
    intact([
      'SET',
      key(c),
      c.element(),
      ...c.some(0, 3, () => c.pick([['NX'], ['xx'], ['GET'], ['KEEPTTL'], expiry(c)])),
    ]),
  (c) => ['SETNX', key(c), c.element()],
  (c) => intact([c.pick(['SETEX', 'PSETEX']), key(c), c.pick([1e8, 0, -1, 'x']), c.element()]),
  (c) => ['GET', key(c)],
  (c) => ['GETSET', key(c), c.element()],
  (c) => ['GETDEL', key(c)],
  (c) => intact(['GETEX', key(c), ...c.some(0, 2, () => c.pick([['PERSIST'], ['PXAT', 1], expiry(c)]))]),
  (c) => ['MGET', ...c.some(1, 4, () => key(c))],
  (c) => [c.pick(['MSET', 'MSETNX']), ...c.some(1, 3, () => [key(c), c.element()])],
  (c) => [c.pick(['INCR', 'DECR']), key(c)],
  (c) => [c.pick(['INCRBY', 'DECRBY']), key(c), integer(c)],
  (c) => ['INCRBYFLOAT', key(c), float(c)],
  (c) => ['APPEND', key(c), c.element()],
  (c) => ['STRLEN', key(c)],
  (c) => [c.pick(['GETRANGE', 'SUBSTR']), key(c), integer(c), integer(c)],
  (c) => intact(['SETRANGE', key(c), c.pick([c.int(-1, 60), 2 ** 29]), c.element()]),
  (c) => [
    'LCS',
    key(c),
    key(c),
    ...c.some(0, 3, () => c.pick([['LEN'], ['IDX'], ['WITHMATCHLEN'], ['MINMATCHLEN', c.int(-1, 3)]])),
  ],
  (c) => intact(['OBJECT', 'ENCODING', key(c)]),
  (c) => comparedBy(signOf, ['TTL', key(c)]),
]);
