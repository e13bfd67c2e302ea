import { differential, intact } from '../support/differential.js';

const source = (chance) => chance.pick(['list', 'list', 'set', 'zset', 'stored', 'missing']);
const member = (chance) => (chance.odds(0.002) ? chance.pick(['x', '', ' 3', '1e1', 'inf']) : chance.int(-9, 40));
const limit = (chance) => ['LIMIT', chance.int(-2, 12), chance.odds(0.1) ? chance.edgeInteger() : chance.int(-2, 12)];
const get = (chance) => ['GET', chance.pick(['#', 'w*', 'h*->f', 'h*->', 'h*', 'w1', '*'])];
const common = (chance) => [
  ...chance.maybe([chance.pick(['DESC', 'asc'])]),
  ...chance.some(0, 2, () => get(chance)),
  ...chance.maybe(['STORE', 'stored'], 0.15),
];

// Redis collates by its locale, and this one is the order of bytes.
process.env.LC_ALL = 'C';

// Redis leaves the order of equal ALPHA weights, and of a set that is not sorted, undefined.
differential('SORT and SORT_RO', [
  (c) => intact(['RPUSH', 'list', member(c)]),
  (c) => intact(['SADD', 'set', member(c)]),
  (c) => intact(['ZADD', 'zset', c.int(0, 9), member(c)]),
  (c) => intact(['SET', `w${member(c)}`, member(c)]),
  (c) => intact(['HSET', `h${member(c)}`, 'f', member(c)]),
  (c) => [c.pick(['SORT', 'SORT_RO']), source(c), ...c.maybe(['ALPHA']), ...c.maybe(limit(c)), ...common(c)],
  (c) => intact(['SORT', source(c), 'BY', c.pick(['w*', 'h*->f']), ...c.maybe(limit(c)), ...common(c)]),
  (c) => intact(['SORT', source(c), 'BY', 'w*', 'ALPHA', 'GET', 'w*', ...c.maybe(limit(c)), ...c.maybe(['DESC'])]),
  (c) => intact(['SORT', c.pick(['list', 'zset']), 'BY', 'nosort', ...c.maybe(limit(c)), ...common(c)]),
  (c) => intact(['SORT', 'set', 'BY', 'nosort', ...c.maybe(limit(c)), ...common(c), 'STORE', 'stored']),
  () => ['LRANGE', 'stored', 0, -1],
  () => intact(['OBJECT', 'ENCODING', 'zset']),
]);
