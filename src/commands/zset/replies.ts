import type { Slice } from '../../memory/slice.js';
import type { Reply } from '../../protocol/reply.js';
import type { Ranks } from '../../types/zset/bounds.js';
import type { MemberVisitor, SortedSetValue } from '../../types/zset/sorted-set.js';

/** Starts an array of `count` members, paired with their scores or not, and returns what writes each one. */
export function startMembers(reply: Reply, count: number, withScores: boolean): MemberVisitor {
  if (!withScores) {
    reply.array(count);
    return (member) => reply.bulk(member);
  }
  reply.pairs(count);
  return (member, score) => {
    reply.pair();
    replyScored(reply, member, score);
  };
}

export function replyScored(reply: Reply, member: Slice, score: number): void {
  reply.bulk(member);
  reply.double(score);
}

export function replyRanks(
  reply: Reply,
  set: SortedSetValue,
  ranks: Ranks,
  reverse: boolean,
  withScores: boolean,
): void {
  set.walk(ranks, reverse, startMembers(reply, ranks.count, withScores));
}

export function replyScore(reply: Reply, score: number | undefined): void {
  if (score === undefined) reply.null();
  else reply.double(score);
}
