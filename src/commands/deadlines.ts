import { addInt64, checkedInt64, type Int64 } from '../memory/int64.js';
import type { Args } from '../protocol/args.js';
import { ReplyError } from '../protocol/errors.js';

/** How a command states a time. */
export interface TimeForm {
  readonly inSeconds: boolean;
  readonly absolute: boolean;
}

export const SECONDS_FROM_NOW: TimeForm = { inSeconds: true, absolute: false };
export const MILLISECONDS_FROM_NOW: TimeForm = { inSeconds: false, absolute: false };
export const UNIX_SECONDS: TimeForm = { inSeconds: true, absolute: true };
export const UNIX_MILLISECONDS: TimeForm = { inSeconds: false, absolute: true };

/** The options that `timeFormAt` knows. */
export const TIME_SYNTAX = 'EX seconds | PX milliseconds | EXAT unix-time-seconds | PXAT unix-time-milliseconds';

/** The form of the time that follows, if the word is such an option. */
export function timeFormAt(args: Args, index: number): TimeForm | undefined {
  if (args.is(index, 'ex')) return SECONDS_FROM_NOW;
  if (args.is(index, 'px')) return MILLISECONDS_FROM_NOW;
  if (args.is(index, 'exat')) return UNIX_SECONDS;
  return args.is(index, 'pxat') ? UNIX_MILLISECONDS : undefined;
}

export function invalidExpireTime(command: string): ReplyError {
  return new ReplyError(`ERR invalid expire time in '${command}' command`);
}

/** The time in Unix milliseconds, or undefined where that does not fit 64 bits. */
export function toDeadline(time: Int64, form: TimeForm, now: number): Int64 | undefined {
  let milliseconds: Int64 | undefined = time;
  if (form.inSeconds) {
    milliseconds =
      typeof time === 'number' && Number.isSafeInteger(time * 1000) ? time * 1000 : checkedInt64(BigInt(time) * 1000n);
  }
  return milliseconds === undefined || form.absolute ? milliseconds : addInt64(milliseconds, now);
}
