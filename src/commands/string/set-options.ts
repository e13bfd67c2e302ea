import type { Int64 } from '../../memory/int64.js';
import type { Args } from '../../protocol/args.js';
import { SYNTAX_ERROR } from '../../protocol/errors.js';
import {
  invalidExpireTime,
  MILLISECONDS_FROM_NOW,
  SECONDS_FROM_NOW,
  type TimeForm,
  toDeadline,
  UNIX_MILLISECONDS,
  UNIX_SECONDS,
} from '../deadlines.js';

export interface SetOptions {
  condition: 'nx' | 'xx' | undefined;
  get: boolean;
  /** What becomes of the deadline: a new one, or the KEEPTTL of SET or the PERSIST of GETEX. */
  expiry: TimeForm | 'keepttl' | 'persist' | undefined;
  /** The index of the new deadline's time. */
  timeIndex: number;
}

/** Reads the options of SET or GETEX. One may be repeated, but not combined with its rival. */
export function parseSetOptions(args: Args, command: 'set' | 'getex'): SetOptions {
  const options: SetOptions = { condition: undefined, get: false, expiry: undefined, timeIndex: 0 };
  const isSet = command === 'set';
  for (let index = isSet ? 3 : 2; index < args.count; index++) {
    const form = timeFormAt(args, index);
    const plain = isSet ? 'keepttl' : 'persist';
    if (form !== undefined && index + 1 < args.count) {
      options.expiry = exclusive(options.expiry, form);
      options.timeIndex = ++index;
    } else if (args.is(index, plain)) options.expiry = exclusive(options.expiry, plain);
    else if (isSet && args.is(index, 'nx')) options.condition = exclusive(options.condition, 'nx');
    else if (isSet && args.is(index, 'xx')) options.condition = exclusive(options.condition, 'xx');
    else if (isSet && args.is(index, 'get')) options.get = true;
    else throw SYNTAX_ERROR;
  }
  return options;
}

/** Reads a time that must be positive. */
export function parseDeadline(args: Args, index: number, form: TimeForm, now: number, command: string): Int64 {
  const time = args.int64(index);
  const deadline = time > 0 ? toDeadline(time, form, now) : undefined;
  if (deadline === undefined) throw invalidExpireTime(command);
  return deadline;
}

function timeFormAt(args: Args, index: number): TimeForm | undefined {
  if (args.is(index, 'ex')) return SECONDS_FROM_NOW;
  if (args.is(index, 'px')) return MILLISECONDS_FROM_NOW;
  if (args.is(index, 'exat')) return UNIX_SECONDS;
  return args.is(index, 'pxat') ? UNIX_MILLISECONDS : undefined;
}

function exclusive<T>(current: T | undefined, wanted: T): T {
  if (current !== undefined && current !== wanted) throw SYNTAX_ERROR;
  return wanted;
}
