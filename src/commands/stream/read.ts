import type { Slice } from '../../memory/slice.js';
import type { Args } from '../../protocol/args.js';
import { ReplyError, SYNTAX_ERROR } from '../../protocol/errors.js';
import type { Reply } from '../../protocol/reply.js';
import { parseTimeout } from '../../server/blocking.js';
import { type Call, type CommandSpec, defineCommands } from '../../server/command.js';
import type { KeyFlag, KeyPosition } from '../../server/key-spec.js';
import type { EntryCursor } from '../../structures/stream-cursor.js';
import { StreamId } from '../../structures/stream-id.js';
import type { Consumer, PendingEntry } from '../../types/stream/group.js';
import { addToCount, type Stream, streamType } from '../../types/stream/stream.js';
import { idAt, isOption } from './arguments.js';
import { claimIdle, findIdle, nextIdleAt } from './idle.js';
import { OpenGroup } from './open-group.js';
import { writeEntry, writeEntryWithPast, writeId } from './replies.js';

const MISSING_GROUP = new ReplyError('ERR Missing GROUP option for XREADGROUP');
const NO_LAST_ENTRY = new ReplyError('ERR the stream last element ID is 0-0');
const BAD_MIN_IDLE = new ReplyError('ERR Invalid min-idle-time argument for XREADGROUP');
const NEW_WITHOUT_GROUP = new ReplyError(
  'ERR The > ID can be specified only when calling XREADGROUP using the GROUP <group> <consumer> option.',
);

const IN_XREADGROUP = ' in XREADGROUP with GROUP option';
const KEY_FLAGS: readonly KeyFlag[] = ['RO', 'access'];
const NONE_IDLE: readonly PendingEntry[] = [];
/** How many words follow each option that may come before STREAMS. */
const OPTION_VALUES = new Map([
  ['block', 1],
  ['claim', 1],
  ['count', 1],
  ['group', 2],
  ['noack', 0],
]);

/** The options of XREAD and XREADGROUP. */
class ReadOptions {
  limit = Infinity;
  timeout: number | undefined = undefined;
  acknowledged = false;
  /** The milliseconds of CLAIM. */
  minIdle: number | undefined = undefined;
  /** With CLAIM, when the first pending entry of the streams so far will have idled that long. */
  retryAt: number | undefined = undefined;
  /** Where the group's name is; the consumer's follows. */
  groupIndex = 0;
  firstKey = 0;
  /** The number of keys, and so the distance from a key to its ID. */
  keyCount = 0;

  constructor({ args, db }: Call, grouped: boolean) {
    for (let index = 1; this.firstKey === 0; index++) {
      if (isOption(args, index, 'streams')) {
        this.firstKey = index + 1;
      } else if (isOption(args, index, 'count')) {
        this.limit = Math.max(0, args.integer(++index)) || Infinity;
      } else if (isOption(args, index, 'block')) {
        this.timeout = parseTimeout(args, ++index, 'milliseconds', db.now);
      } else if (isOption(args, index, 'group', 2)) {
        if (!grouped) throw onlyForGroups('GROUP');
        this.groupIndex = index + 1;
        index += 2;
      } else if (args.is(index, 'noack')) {
        if (!grouped) throw onlyForGroups('NOACK');
        this.acknowledged = true;
      } else if (grouped && isOption(args, index, 'claim')) {
        this.minIdle = args.integerFrom(++index, 0, BAD_MIN_IDLE);
      } else {
        throw SYNTAX_ERROR;
      }
    }
    if ((args.count - this.firstKey) % 2 !== 0)
      throw grouped ? unbalanced('xreadgroup', '>') : unbalanced('xread', '$');
    if (grouped && this.groupIndex === 0) throw MISSING_GROUP;
    this.keyCount = (args.count - this.firstKey) >> 1;
  }

  get firstId(): number {
    return this.firstKey + this.keyCount;
  }
}

function onlyForGroups(option: string): ReplyError {
  return new ReplyError(`ERR The ${option} option is only supported by XREADGROUP. You called XREAD instead.`);
}

function unbalanced(command: string, symbol: string): ReplyError {
  return new ReplyError(
    `ERR Unbalanced '${command}' list of streams: for each stream key an ID or '${symbol}' must be specified.`,
  );
}

function meaninglessInGroup(symbol: string): ReplyError {
  return new ReplyError(
    `ERR The ${symbol} ID is meaningless in the context of XREADGROUP: you want to read the history of this consumer ` +
      `by specifying a proper ID, or use the > ID to get new messages. The ${symbol} ID would just return an empty ` +
      'result set.',
  );
}

/** The ID after which XREAD reads. */
function positionAt(args: Args, index: number, stream: Stream | undefined): StreamId {
  if (args.is(index, '$')) return stream?.lastId ?? StreamId.MIN;
  if (args.is(index, '>')) throw NEW_WITHOUT_GROUP;
  if (!args.is(index, '+')) return idAt(args, index);
  const beforeLast = stream ? stream.lastId.predecessor() : StreamId.MIN;
  if (beforeLast === undefined) throw NO_LAST_ENTRY;
  return beforeLast;
}

/** The ID from which XREADGROUP reads a consumer's history, or undefined for new entries. */
function historyAt(args: Args, index: number): StreamId | undefined {
  if (args.is(index, '>')) return undefined;
  if (args.is(index, '$') || args.is(index, '+')) throw meaninglessInGroup(args.text(index));
  return idAt(args, index).successor();
}

/** A cursor on the first entry after `id`, if there is one. */
function entriesAfter(stream: Stream, id: StreamId): EntryCursor | undefined {
  if (id.compare(stream.lastId) >= 0) return undefined;
  const cursor = stream.entries.range(id.successor() as StreamId, StreamId.MAX);
  return cursor.next() ? cursor : undefined;
}

/** Starts one stream's part of the reply, and returns where its entries begin. */
function beginStream({ reply }: Call, options: ReadOptions, key: Slice): number {
  if (options.keyCount === 1) writeStreamCount(reply, 1);
  if (reply.protocol === 2) reply.array(2);
  reply.bulk(key);
  return reply.length;
}

function writeStreamCount(reply: Reply, count: number): void {
  if (reply.protocol === 2) reply.array(count);
  else reply.map(count);
}

/** Completes a reply that began at `mark`, or waits if no stream had anything. */
function finish({ args, client, reply }: Call, options: ReadOptions, mark: number, served: number): void {
  const { timeout, firstKey, firstId, groupIndex, retryAt } = options;
  if (served > 0) {
    if (options.keyCount > 1) reply.insertAt(mark, () => writeStreamCount(reply, served));
  } else if (
    timeout === undefined ||
    !client.waitForKeys({
      keys: args.rest(firstKey, firstId),
      type: 'stream',
      timeout,
      evenIfGone: groupIndex !== 0,
      retryAt,
    })
  ) {
    reply.nullArray();
  }
}

function read(call: Call): void {
  const { args, db, reply } = call;
  const options = new ReadOptions(call, false);
  const { firstKey, firstId, keyCount, limit } = options;
  const mark = reply.length;
  let served = 0;
  for (let index = firstKey; index < firstId; index++) {
    const stream = db.read(args.at(index), streamType)?.stream;
    const position = positionAt(args, index + keyCount, stream);
    // When the command runs again after waiting, `$` must still mean what it means now.
    if (options.timeout !== undefined && args.is(index + keyCount, '$'))
      args.replace(index + keyCount, position.toText());
    const cursor = stream && entriesAfter(stream, position);
    if (cursor === undefined) continue;
    const entriesMark = beginStream(call, options, args.at(index));
    let count = 0;
    do writeEntry(reply, cursor);
    while (++count < limit && cursor.next());
    reply.arrayAt(entriesMark, count);
    served++;
  }
  finish(call, options, mark, served);
}

function readGroup(call: Call): void {
  const { args, reply } = call;
  const options = new ReadOptions(call, true);
  const { firstKey, firstId, keyCount, groupIndex } = options;
  const mark = reply.length;
  // An error for a later key must come before any delivery.
  for (let index = firstKey; keyCount > 1 && index < firstId; index++) {
    new OpenGroup(call, args.at(index), args.at(groupIndex), IN_XREADGROUP);
    historyAt(args, index + keyCount);
  }
  let served = 0;
  for (let index = firstKey; index < firstId; index++) {
    const open = new OpenGroup(call, args.at(index), args.at(groupIndex), IN_XREADGROUP);
    const history = historyAt(args, index + keyCount);
    const consumer = open.attend(args.at(groupIndex + 1), options.acknowledged || options.minIdle !== undefined);
    if (history) {
      const entriesMark = beginStream(call, options, args.at(index));
      reply.arrayAt(entriesMark, redeliver(call, open, consumer, history, options.limit));
    }
    if (history || serveNew(call, open, consumer, options, args.at(index))) served++;
  }
  finish(call, options, mark, served);
}

/** Writes one stream's idle entries, if they are asked for, and then its new ones. Returns whether it had any. */
function serveNew(call: Call, open: OpenGroup, consumer: Consumer, options: ReadOptions, key: Slice): boolean {
  const { minIdle, limit } = options;
  const idle = minIdle === undefined ? NONE_IDLE : findIdle(call, open, minIdle, limit);
  const cursor = idle.length < limit ? entriesAfter(open.stream, open.group.lastId) : undefined;
  if (idle.length === 0 && cursor === undefined) {
    const due = minIdle === undefined ? Infinity : nextIdleAt(open.group, minIdle);
    if (due < (options.retryAt ?? Infinity)) options.retryAt = due;
    return false;
  }
  const entriesMark = beginStream(call, options, key);
  if (idle.length > 0) claimIdle(call, open, consumer, idle);
  const delivered = cursor ? deliver(call, open, consumer, cursor, options, limit - idle.length) : 0;
  call.reply.arrayAt(entriesMark, idle.length + delivered);
  return true;
}

/** Writes up to `limit` new entries from the cursor's on, and returns how many. */
function deliver(
  { db, reply }: Call,
  open: OpenGroup,
  consumer: Consumer,
  cursor: EntryCursor,
  options: ReadOptions,
  limit: number,
): number {
  let count = 0;
  do {
    open.stream.advance(open.group, cursor.id);
    if (!options.acknowledged) open.hand(cursor.id, consumer, db.now, 1);
    if (options.minIdle === undefined) writeEntry(reply, cursor);
    else writeEntryWithPast(reply, cursor, 0, 0);
  } while (++count < limit && cursor.next());
  open.propagatePosition();
  open.changed();
  return count;
}

/** Writes the consumer's pending entries, and returns how many. As in Redis, this is not propagated. */
function redeliver({ db, reply }: Call, open: OpenGroup, consumer: Consumer, low: StreamId, limit: number): number {
  let count = 0;
  for (const { id, deliveries } of open.group.pendingFrom(low, limit, consumer)) {
    const entry = open.stream.entries.find(id);
    count++;
    if (entry) {
      open.group.assign(id, consumer, db.now, addToCount(deliveries, 1));
      writeEntry(reply, entry);
    } else {
      reply.array(2);
      writeId(reply, id);
      reply.nullArray();
    }
  }
  return count;
}

/** A search for the word STREAMS could stop at a group or a consumer of that name. A malformed request has no keys. */
function findStreamKeys(args: Args): KeyPosition[] {
  let index = 1;
  while (index < args.count && !args.is(index, 'streams')) {
    const values = OPTION_VALUES.get(args.keyword(index));
    if (values === undefined) return [];
    index += 1 + values;
  }
  const words = args.count - index - 1;
  if (words <= 0 || words % 2 !== 0) return [];
  return Array.from({ length: words / 2 }, (_, offset) => ({ index: index + 1 + offset, flags: KEY_FLAGS }));
}

function keysAfterStreams(from: number): Pick<CommandSpec, 'keys' | 'findKeys'> {
  return {
    keys: [{ flags: KEY_FLAGS, begin: { keyword: 'STREAMS', from }, find: { lastKey: -1, step: 1, limit: 2 } }],
    findKeys: findStreamKeys,
  };
}

/** Following streams, alone or in a group. */
export const streamReadCommands = defineCommands('stream', {
  xread: {
    syntax: '[COUNT count] [BLOCK milliseconds] STREAMS key [key ...] id [id ...]',
    summary: 'Returns the entries after an ID in each of several streams, and can wait for some.',
    arity: -4,
    flags: ['readonly', 'blocking'],
    ...keysAfterStreams(1),
    run: read,
  },
  xreadgroup: {
    syntax:
      'GROUP group consumer [COUNT count] [BLOCK milliseconds] [CLAIM min-idle-time] [NOACK] ' +
      'STREAMS key [key ...] id [id ...]',
    summary: 'Gives a consumer entries that are new to its group or idle, or its own pending ones, and can wait.',
    arity: -7,
    flags: ['write', 'blocking'],
    ...keysAfterStreams(4),
    run: readGroup,
  },
});
