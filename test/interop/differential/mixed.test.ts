import { createHash } from 'node:crypto';
import { comparedBy, differential, intact, unordered } from '../support/differential.js';

// A few binary keys that change their type all the time, and that pass the small limits below.
const key = (c) => c.pick(['', 'k', '\0', 'k\0k', '\xff\r\n', '{k}']);
const member = (c) => (c.odds(0.7) ? c.int(0, 12) : c.element());
const members = (c) => c.some(1, 5, () => member(c));
const LIMITS = ['hash-max-listpack-entries', 'zset-max-listpack-entries', 'set-max-intset-entries'];

const dataCommands = [
  (c) => [c.pick(['SET', 'SETNX', 'APPEND', 'GETSET']), key(c), member(c)],
  (c) => [c.pick(['GET', 'INCR', 'STRLEN', 'GETDEL', 'TYPE', 'PERSIST', 'PEXPIRETIME']), key(c)],
  (c) => [c.pick(['LLEN', 'HLEN', 'SCARD', 'ZCARD', 'XLEN', 'LPOP', 'RPOP', 'ZPOPMIN', 'ZPOPMAX']), key(c)],
  (c) => [
    c.pick(['LPUSH', 'RPUSH', 'SADD', 'SADD', 'SREM', 'HDEL', 'ZREM', 'HMGET', 'ZMSCORE']),
    key(c),
    ...members(c),
  ],
  (c) => ['HSET', key(c), ...c.some(1, 4, () => [member(c), member(c)])],
  (c) => ['ZADD', key(c), ...c.some(1, 4, () => [c.int(-5, 5), member(c)])],
  (c) => ['XADD', key(c), '1-*', member(c), member(c)],
  (c) => [c.pick(['LRANGE', 'ZRANGE', 'GETRANGE', 'LTRIM']), key(c), c.int(-4, 4), c.int(-4, 4)],
  (c) => [c.pick(['RENAME', 'RENAMENX', 'COPY', 'RPOPLPUSH', 'MGET', 'EXISTS', 'DEL', 'UNLINK']), key(c), key(c)],
  (c) => [c.pick(['SUNIONSTORE', 'SINTERSTORE', 'SDIFFSTORE']), key(c), key(c), key(c)],
  (c) => [c.pick(['ZUNIONSTORE', 'ZINTERSTORE', 'ZDIFFSTORE']), key(c), 2, key(c), key(c)],
  (c) => ['SMOVE', key(c), key(c), member(c)],
  (c) => intact(['PEXPIREAT', key(c), c.pick([1, 4e12])]),
];
const dataCommand = (c) => c.pick(dataCommands)(c);
const setup = [['CONFIG', 'SET', ...LIMITS.flatMap((name) => [name, 6]), 'list-max-listpack-size', 3]];

differential(
  'commands on keys of any type',
  [
    ...dataCommands,
    (c) => unordered([c.pick(['SMEMBERS', 'HKEYS', 'HVALS']), key(c)]),
    (c) => comparedBy((reply) => reply === null, c.pick([['RANDOMKEY'], ['DUMP', key(c)]])),
    (c) => c.pick([['PING'], ['PING', member(c)], ['ECHO', member(c)], ['DBSIZE']]),
    (c) => c.pick([intact(['CLIENT', 'SETNAME', c.pick(['', 'ann', 'a b', '\xff'])]), intact(['CLIENT', 'GETNAME'])]),
    (c) => intact(['COMMAND', 'GETKEYS', ...dataCommand(c)]),
  ],
  { setup },
);

const BODIES = [
  'return redis.pcall(unpack(ARGV))',
  'redis.setresp(3) return {redis.pcall(unpack(ARGV))}',
  'local reply = redis.pcall(unpack(ARGV)) return {type(reply), reply, #ARGV}',
];
const LIBRARY = `#!lua name=relay
  redis.register_function('relay', function(keys, args) return redis.pcall(unpack(args)) end)
  redis.register_function{function_name='peek', flags={'no-writes'},
    callback=function(keys, args) return redis.pcall(unpack(args)) end}`;
const sha = (text) => createHash('sha1').update(text).digest('hex');

differential(
  'commands in scripts',
  [
    (c) => [c.pick(['EVAL', 'EVAL', 'EVAL_RO']), c.pick(BODIES), 0, ...dataCommand(c)],
    (c) => [c.pick(['EVALSHA', 'EVALSHA', 'EVALSHA_RO']), sha(c.pick(BODIES)), 0, ...dataCommand(c)],
    (c) => [c.pick(['FCALL', 'FCALL', 'FCALL_RO']), c.pick(['relay', 'relay', 'peek']), 0, ...dataCommand(c)],
  ].map((generate) => (c) => intact(generate(c))),
  { setup: [...setup, ['FUNCTION', 'LOAD', 'REPLACE', LIBRARY]] },
);
