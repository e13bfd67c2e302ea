import type { Database } from '../../keyspace/database.js';
import type { Int64 } from '../../memory/int64.js';
import type { Slice } from '../../memory/slice.js';
import type { Args } from '../../protocol/args.js';
import { wrongArity } from '../../protocol/errors.js';
import { type Call, type CommandSpec, defineCommands } from '../../server/command.js';
import { allKeys, firstKey, type KeyPosition, keyRange, withNotes } from '../../server/key-spec.js';
import { stringContent, stringType } from '../../types/string.js';
import { anyType } from '../../types/value.js';
import { MILLISECONDS_FROM_NOW, SECONDS_FROM_NOW, type TimeForm } from '../deadlines.js';
import { deleteAsExpired } from '../keys/expiry.js';
import { parseDeadline, parseSetOptions } from './set-options.js';

function setString(db: Database, key: Slice, text: Slice, keepDeadline: boolean = false): void {
  db.changed(db.putString(key, stringContent(text), keepDeadline), 'set');
}

function setStringUntil(db: Database, key: Slice, text: Slice, deadline: Int64): void {
  const value = db.putString(key, stringContent(text), true);
  db.changed(value, 'set');
  db.expireAt(value, deadline, 0);
  if (db.propagates) db.propagateAs(['SET', key, text, 'PXAT', deadline]);
}

function setWithOptions({ args, db, reply }: Call): void {
  const { condition, get, expiry, timeIndex } = parseSetOptions(args, 'set');
  const deadline = typeof expiry === 'object' ? parseDeadline(args, timeIndex, expiry, db.now, 'set') : undefined;
  const key = args.at(1);
  if (get) reply.bulkOrNull(db.read(key, stringType)?.read());
  if (condition !== undefined && (db.peek(key, anyType) === undefined) === (condition === 'xx')) {
    return get ? undefined : reply.null();
  }
  if (deadline !== undefined) {
    setStringUntil(db, key, args.at(2), deadline);
  } else {
    setString(db, key, args.at(2), expiry === 'keepttl');
    if (get && db.propagates) db.propagateAs(args.rest(0).filter((word, index) => index < 3 || !word.is('get')));
  }
  if (!get) reply.ok();
}

/** SET reads the old value only with GET, which matters to ACL. */
function setKeys(args: Args): KeyPosition[] {
  const reads = args.rest(3).some((word) => word.is('get'));
  return [{ index: 1, flags: reads ? ['RW', 'access', 'update'] : ['OW', 'update'] }];
}

function setExpiring(name: string, unit: string, form: TimeForm): CommandSpec {
  return {
    syntax: `key ${unit} value`,
    summary: `Sets a string that expires after a number of ${unit}.`,
    arity: 4,
    flags: ['write', 'denyoom'],
    keys: firstKey('OW', 'update'),
    run({ args, db, reply }) {
      setStringUntil(db, args.at(1), args.at(3), parseDeadline(args, 2, form, db.now, name));
      reply.ok();
    },
  };
}

function setPairs({ args, db }: Call): void {
  for (let index = 1; index < args.count; index += 2) setString(db, args.at(index), args.at(index + 1));
}

/** Getting and setting whole strings. */
export const stringAccessCommands = defineCommands('string', {
  get: {
    syntax: 'key',
    summary: 'Returns a string.',
    arity: 2,
    flags: ['readonly', 'fast'],
    keys: firstKey('RO', 'access'),
    run({ args, db, reply }) {
      reply.bulkOrNull(db.read(args.at(1), stringType)?.read());
    },
  },
  set: {
    syntax:
      'key value [NX | XX] [GET] [EX seconds | PX milliseconds | EXAT unix-time-seconds | ' +
      'PXAT unix-time-milliseconds | KEEPTTL]',
    summary: 'Sets a key to a string, whatever it held.',
    arity: -3,
    flags: ['write', 'denyoom'],
    keys: withNotes('The old value is read only with GET.', firstKey('RW', 'access', 'update', 'variable_flags')),
    findKeys: setKeys,
    run(call) {
      const { args, db, reply } = call;
      if (args.count > 3) return setWithOptions(call);
      setString(db, args.at(1), args.at(2));
      reply.ok();
    },
  },
  setnx: {
    syntax: 'key value',
    summary: 'Sets a string if the key does not exist.',
    arity: 3,
    flags: ['write', 'denyoom', 'fast'],
    keys: firstKey('OW', 'insert'),
    run({ args, db, reply }) {
      const missing = db.peek(args.at(1), anyType) === undefined;
      if (missing) setString(db, args.at(1), args.at(2));
      reply.flag(missing);
    },
  },
  setex: setExpiring('setex', 'seconds', SECONDS_FROM_NOW),
  psetex: setExpiring('psetex', 'milliseconds', MILLISECONDS_FROM_NOW),
  getset: {
    syntax: 'key value',
    summary: 'Sets a string and returns the one before.',
    arity: 3,
    flags: ['write', 'denyoom', 'fast'],
    keys: firstKey('RW', 'access', 'update'),
    run({ args, db, reply }) {
      reply.bulkOrNull(db.read(args.at(1), stringType)?.read());
      setString(db, args.at(1), args.at(2));
      db.propagateAs(['SET', args.at(1), args.at(2)]);
    },
  },
  getdel: {
    syntax: 'key',
    summary: 'Returns a string and deletes it.',
    arity: 2,
    flags: ['write', 'fast'],
    keys: firstKey('RW', 'access', 'delete'),
    run({ args, db, reply }) {
      const value = db.read(args.at(1), stringType);
      if (!value) return reply.null();
      reply.bulk(value.read());
      db.remove(value, false);
      db.propagateAs(['DEL', args.at(1)]);
    },
  },
  getex: {
    syntax: 'key [EX seconds | PX milliseconds | EXAT unix-time-seconds | PXAT unix-time-milliseconds | PERSIST]',
    summary: 'Returns a string, and sets or removes its expiry.',
    arity: -2,
    flags: ['write', 'fast'],
    keys: withNotes('Its options change the deadline.', firstKey('RW', 'access', 'update')),
    run({ args, db, reply }) {
      const { expiry, timeIndex } = parseSetOptions(args, 'getex');
      const key = args.at(1);
      const value = db.read(key, stringType);
      if (!value) return reply.null();
      reply.bulk(value.read());
      if (expiry === 'persist' && db.persist(value)) db.propagateAs(['PERSIST', key]);
      if (typeof expiry !== 'object') return;
      const deadline = parseDeadline(args, timeIndex, expiry, db.now, 'getex');
      if (db.isPast(deadline)) return deleteAsExpired(db, key, value);
      db.expireAt(value, deadline);
      db.propagateAs(['PEXPIREAT', key, deadline]);
    },
  },
  mget: {
    syntax: 'key [key ...]',
    summary: 'Returns several strings, with a null for each key that holds none.',
    arity: -2,
    flags: ['readonly', 'fast'],
    keys: allKeys('RO', 'access'),
    tips: ['request_policy:multi_shard'],
    run({ args, db, reply }) {
      reply.array(args.count - 1);
      for (let index = 1; index < args.count; index++) {
        reply.bulkOrNull(db.read(args.at(index), anyType)?.as(stringType)?.read());
      }
    },
  },
  mset: {
    syntax: 'key value [key value ...]',
    summary: 'Sets several strings at once.',
    arity: -3,
    flags: ['write', 'denyoom'],
    keys: keyRange({ first: 1, last: -1, step: 2 }, 'OW', 'update'),
    tips: ['request_policy:multi_shard', 'response_policy:all_succeeded'],
    run(call) {
      if (call.args.count % 2 === 0) throw wrongArity('mset');
      setPairs(call);
      call.reply.ok();
    },
  },
  msetnx: {
    syntax: 'key value [key value ...]',
    summary: 'Sets several strings at once if none of the keys exists.',
    arity: -3,
    flags: ['write', 'denyoom'],
    keys: keyRange({ first: 1, last: -1, step: 2 }, 'OW', 'insert'),
    run(call) {
      const { args, db, reply } = call;
      if (args.count % 2 === 0) throw wrongArity('msetnx');
      for (let index = 1; index < args.count; index += 2) if (db.peek(args.at(index), anyType)) return reply.integer(0);
      setPairs(call);
      reply.integer(1);
    },
  },
});
