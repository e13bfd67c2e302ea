const FAR = 4_000_000_000_000;
const TYPES = ['string', 'list', 'set', 'ints', 'zset', 'hash', 'stream'];

/** Commands that make one key of each type with this many elements, named `${type}:${suffix}`. */
export function fillEveryType(chance, suffix, size) {
  const many = (make) => Array.from({ length: size }, (_, index) => make(index)).flat();
  const text = (index) => `${chance.element()}${index % 7 === 0 ? '' : `-${index}`}`.slice(0, size > 20 ? 400 : 60);
  return [
    ['SET', `string:${suffix}`, many(text).join('')],
    ['RPUSH', `list:${suffix}`, ...many(text)],
    ['SADD', `set:${suffix}`, ...many((index) => [`m${index}`, text(index)])],
    ['SADD', `ints:${suffix}`, ...many((index) => index * 70_001)],
    ['ZADD', `zset:${suffix}`, ...many((index) => [chance.int(-99, 99) / 4, `m${index}`])],
    ['HSET', `hash:${suffix}`, ...many((index) => [`m${index}`, text(index)])],
    ...Array.from({ length: size }, (_, index) => ['XADD', `stream:${suffix}`, `${index + 1}-1`, 'field', text(index)]),
    ['XGROUP', 'CREATE', `stream:${suffix}`, 'group', 0],
    ['XREADGROUP', 'GROUP', 'group', 'reader', 'COUNT', 3, 'STREAMS', `stream:${suffix}`, '>'],
  ];
}

/** A write of any family on keys that `fillEveryType` may have made. Its deadlines are far away. */
export function randomWrite(chance, suffixes, size, { fieldDeadlines = true } = {}) {
  const key = (type) => `${type}:${chance.pick(suffixes)}`;
  const member = () => `m${chance.int(0, size * 2)}`;
  const element = () => chance.element();
  const type = chance.pick(TYPES);
  if (chance.odds(0.01)) {
    return chance.pick([
      [chance.pick(['DEL', 'UNLINK']), key(type)],
      ['RENAME', key(type), key(type)],
      ['COPY', key(type), key(type), 'REPLACE'],
      ['MOVE', key(type), 1],
      ['SUNIONSTORE', key('set'), key('ints'), key('set')],
    ]);
  }
  return chance.pick([
    () => ['SET', `plain:${chance.int(0, size * 2)}`, element(), ...chance.maybe(['PXAT', FAR])],
    () => [chance.pick(['DEL', 'INCR', 'PERSIST']), `plain:${chance.int(0, size * 2)}`],
    () =>
      chance.pick([
        ['APPEND', key('string'), element()],
        ['SETBIT', key('string'), chance.int(0, 99), 1],
      ]),
    () =>
      chance.pick([
        ['PEXPIREAT', key(type), FAR + chance.int(0, 99)],
        ['PERSIST', key(type)],
      ]),
    () => [chance.pick(['LPUSH', 'RPUSH']), key('list'), element()],
    () =>
      chance.pick([
        ['RPOP', key('list'), 3],
        ['LSET', key('list'), chance.int(0, size), element()],
      ]),
    () =>
      chance.pick([
        ['LREM', key('list'), 1, element()],
        ['LINSERT', key('list'), 'AFTER', element(), element()],
      ]),
    () =>
      chance.pick([
        ['SADD', key('set'), member()],
        ['SREM', key('set'), member()],
        ['SPOP', key('set'), 2],
      ]),
    () => [chance.pick(['SADD', 'SREM']), key('ints'), chance.int(0, size) * 70_001],
    () => [chance.pick(['ZADD', 'ZINCRBY']), key('zset'), chance.int(-99, 99) / 8, member()],
    () =>
      chance.pick([
        ['ZREM', key('zset'), member()],
        ['ZPOPMIN', key('zset')],
        ['ZREMRANGEBYRANK', key('zset'), 5, 6],
      ]),
    () =>
      chance.pick([
        ['HSET', key('hash'), member(), element()],
        ['HINCRBY', key('hash'), member(), 1],
      ]),
    () =>
      fieldDeadlines && chance.odds(0.6)
        ? chance.pick([
            ['HPEXPIREAT', key('hash'), FAR + chance.int(0, 99), 'FIELDS', 1, member()],
            ['HPERSIST', key('hash'), 'FIELDS', 1, member()],
          ])
        : ['HDEL', key('hash'), member()],
    () =>
      chance.pick([
        ['XADD', key('stream'), '*', 'field', element()],
        ['XDEL', key('stream'), `${chance.int(1, size)}-1`],
      ]),
    () =>
      chance.pick([
        ['XTRIM', key('stream'), 'MINID', chance.int(0, size >> 2)],
        ['XREADGROUP', 'GROUP', 'group', chance.pick(['reader', 'other']), 'COUNT', 1, 'STREAMS', key('stream'), '>'],
        ['XACK', key('stream'), 'group', `${chance.int(1, 9)}-1`],
      ]),
  ])();
}
