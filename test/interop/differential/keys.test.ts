import { comparedBy, differential, intact, signOf, unordered } from '../support/differential.js';

const key = (chance) => chance.pick(['', 'a', 'b', 'ab', 'a*', '[b]', '\xe9', 'wrong:list']);
const pattern = (chance) => chance.some(1, 4, () => chance.pick([...'ab**?[]^\\', 'a-b'])).join('');
const conditions = (chance) => chance.some(0, 2, () => chance.pick(['NX', 'XX', 'GT', 'lt']));
const database = (chance) => chance.pick([0, 0, 1, 1, 2, 16, -1]);

differential('keys', [
  (c) => ['SET', key(c), c.element()],
  (c) => ['APPEND', key(c), c.element()],
  (c) => ['RPUSH', key(c), c.element()],
  (c) => ['GET', key(c)],
  (c) => ['LRANGE', key(c), 0, -1],
  (c) => [c.pick(['DEL', 'UNLINK', 'EXISTS', 'TOUCH']), ...c.some(1, 2, () => key(c))],
  (c) => ['TYPE', key(c)],
  (c) => [c.pick(['RENAME', 'RENAMENX']), key(c), key(c)],
  (c) => intact(['COPY', key(c), key(c), ...c.maybe(['DB', database(c)]), ...c.maybe(['REPLACE'])]),
  (c) => intact(['MOVE', key(c), database(c)]),
  (c) => intact(['SELECT', database(c)]),
  (c) => ['SWAPDB', database(c), database(c)],
  (c) => (c.odds(0.05) ? ['FLUSHDB', ...c.maybe([c.pick(['SYNC', 'ASYNC'])])] : ['DBSIZE']),
  (c) => unordered(['KEYS', pattern(c)]),
  (c) =>
    intact(
      comparedBy(
        ([cursor, keys]) => [cursor, keys.toSorted()],
        ['SCAN', 0, 'COUNT', 999, ...c.maybe(['MATCH', pattern(c)]), ...c.maybe(['TYPE', 'list'])],
      ),
    ),
  (c) => ['EXPIREAT', key(c), c.pick([4e9 + c.int(0, 5), 1, -1, '9223372036854775807']), ...conditions(c)],
  (c) => ['PEXPIREAT', key(c), c.pick([4e12 + c.int(0, 5000), 0, '4611686018427387905']), ...conditions(c)],
  (c) => intact([c.pick(['EXPIRE', 'PEXPIRE']), key(c), c.pick([0, -5, '9223372036854775807', 'x']), ...conditions(c)]),
  (c) => [c.pick(['EXPIRETIME', 'PEXPIRETIME', 'PERSIST']), key(c)],
  (c) => comparedBy(signOf, [c.pick(['TTL', 'PTTL']), key(c)]),
]);
