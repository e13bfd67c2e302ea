import { Slice } from '../memory/slice.js';
import type { Dict } from '../structures/dict.js';

const BATCH = 16;
/** A table smaller than this stays in the CPU's caches by itself. */
const MIN_KEYS = 16_384;
/** Less input than this holds too few requests to overlap anything. */
const MIN_BYTES = 96;
const MAX_WORDS = 32;
const MAX_KEY_BYTES = 256;
const CR = 0x0d;
const STAR = 0x2a;
const ZERO = 0x30;

/**
 * Warms the cache for a pipeline. In a large table most of a lookup is waiting for memory, twice or
 * more in a row. Taking the first argument of the next few requests for a key, and touching all
 * their buckets and entries together, lets the CPU wait for them at the same time.
 *
 * It only reads, and only guesses: whatever it makes of malformed input does no harm.
 */
export class Lookahead {
  private readonly hashes = new Int32Array(BATCH);
  private readonly key = new Slice();
  /** The number on the line that `skipLine` last passed. */
  private number = 0;

  /** Looks at the requests from `start` on, and returns the position at which to call it again. */
  warm(dict: Dict, bytes: Buffer, start: number, end: number): number {
    if (dict.size < MIN_KEYS || end - start < MIN_BYTES) return end;
    let count = 0;
    let at = start;
    while (count < BATCH && at < end && bytes[at] === STAR) {
      at = this.skipLine(bytes, at, end);
      const words = this.number;
      if (words > MAX_WORDS) break;
      for (let word = 0; word < words && at < end; word++) {
        at = this.skipLine(bytes, at, end);
        const wordEnd = at + this.number;
        if (word === 1 && wordEnd < end && this.number <= MAX_KEY_BYTES) {
          this.hashes[count++] = dict.hash(this.key.set(bytes, at, wordEnd));
        }
        at = Math.min(end, wordEnd + 2);
      }
    }
    this.key.clear();
    if (count > 1) dict.warm(this.hashes, count);
    return count === BATCH ? at : end;
  }

  private skipLine(bytes: Buffer, start: number, end: number): number {
    let number = 0;
    let at = start + 1;
    for (; at < end && bytes[at] !== CR; at++) number = (number * 10 + bytes[at] - ZERO) & 0xffffff;
    this.number = number;
    return at + 2;
  }
}
