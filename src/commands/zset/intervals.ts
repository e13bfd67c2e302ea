import { Slice } from '../../memory/slice.js';
import type { Args } from '../../protocol/args.js';
import { parseLenientDouble } from '../../protocol/double.js';
import { ReplyError } from '../../protocol/errors.js';
import type { Bound, Interval, Ranks } from '../../types/zset/bounds.js';
import type { SortedSetValue } from '../../types/zset/sorted-set.js';
import { clampRange } from '../ranges.js';

const BAD_SCORE_BOUND = new ReplyError('ERR min or max is not a float');
const BAD_MEMBER_BOUND = new ReplyError('ERR min or max not valid string range item');

const enum Prefix {
  Exclusive = 0x28,
  Inclusive = 0x5b,
}

export type RangeKind = 'rank' | Interval['by'];

/** A range as the client gave it. Its ranks may be negative, to count from the end. */
export type Range = Interval | { readonly by: 'rank'; readonly first: number; readonly last: number };

/** Reads a range from the arguments at `min` and `max`. */
export function parseRange(args: Args, by: RangeKind, min: number, max: number): Range {
  if (by === 'rank') return { by, first: args.integer(min), last: args.integer(max) };
  if (by === 'score') return { by, min: scoreBound(args.at(min)), max: scoreBound(args.at(max)) };
  return { by, min: memberBound(args.at(min)), max: memberBound(args.at(max)) };
}

/** The ranks that a range covers. With `reverse`, a range of ranks counts from the highest score. */
export function resolveRange(set: SortedSetValue, range: Range, reverse: boolean = false): Ranks {
  if (range.by !== 'rank') return set.ranksWithin(range);
  const { size } = set;
  const { start, count } = clampRange(range.first, range.last, size);
  return { start: reverse ? size - start - count : start, count };
}

function scoreBound(text: Slice): Bound<number> {
  const exclusive = startsWith(text, Prefix.Exclusive);
  const limit = parseLenientDouble(exclusive ? withoutPrefix(text) : text);
  if (limit === undefined) throw BAD_SCORE_BOUND;
  return { limit, exclusive };
}

function memberBound(text: Slice): Bound<Slice | number> {
  if (text.is('-')) return { limit: -Infinity, exclusive: true };
  if (text.is('+')) return { limit: Infinity, exclusive: true };
  const exclusive = startsWith(text, Prefix.Exclusive);
  if (!exclusive && !startsWith(text, Prefix.Inclusive)) throw BAD_MEMBER_BOUND;
  return { limit: withoutPrefix(text), exclusive };
}

function startsWith(text: Slice, prefix: Prefix): boolean {
  return text.length > 0 && text.bytes[text.start] === prefix;
}

function withoutPrefix({ bytes, start, end }: Slice): Slice {
  return new Slice().set(bytes, start + 1, end);
}
