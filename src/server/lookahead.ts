import { NULL } from '../memory/ref.js';
import { Slice } from '../memory/slice.js';
import type { Dict } from '../structures/dict.js';
import { Encoding } from '../structures/key-entry.js';
import type { KeyTable } from '../structures/key-table.js';

const BATCH = 16;
/** A dict smaller than this stays in the CPU's caches by itself. */
const MIN_ENTRIES = 16_384;
/** Less input than this holds too few requests to overlap anything. */
const MIN_BYTES = 128;
const MAX_WORDS = 32;
const MAX_WORD_BYTES = 256;
const KEY_WORD = 1;
const MEMBER_WORD = 2;
/** A first argument of this length is taken for that of EVALSHA, whose keys come later. */
const SHA_BYTES = 40;
const SCRIPT_KEY_WORD = 3;
const CR = 0x0d;
const STAR = 0x2a;
const ZERO = 0x30;

/**
 * Warms the cache for a pipeline. In a large dict most of a lookup is waiting for memory, twice or
 * more in a row. Touching the buckets and entries that the next few requests will need, all together,
 * lets the CPU wait for them at the same time.
 *
 * The first request decides what is warmed: members, if its key is a large collection, or else keys.
 * It only reads, and only guesses: whatever it makes of other commands or malformed input does no harm.
 */
export class Lookahead {
  private readonly hashes = new Int32Array(BATCH);
  /** The word that `skim` picked, if it is not empty. */
  private readonly picked = new Slice();
  /** How many words the last skimmed request has. */
  private wordCount = 0;
  /** The number on the line that `skipLine` last passed. */
  private number = 0;

  /** Looks at the requests from `start` on, and returns the position at which to call it again. */
  warm(table: KeyTable, bytes: Buffer, start: number, end: number): number {
    if (end - start < MIN_BYTES || this.skim(bytes, start, end, KEY_WORD) >= end) return end;
    if (this.picked.length === SHA_BYTES && this.wordCount > SCRIPT_KEY_WORD) {
      return this.warmWord(table.dict, SCRIPT_KEY_WORD, bytes, start, end);
    }
    const entry = table.dict.find(this.picked);
    const { containers, entries } = table.storage;
    if (entry === NULL || !entries.holdsContainer(entry)) return this.warmWord(table.dict, KEY_WORD, bytes, start, end);
    const members = containers.get(entries.payload(entry)).dict;
    // In ZADD and ZINCRBY the member follows its score.
    const word = entries.encoding(entry) === Encoding.ZsetSkiplist ? this.wordCount - 1 : MEMBER_WORD;
    return members === undefined ? end : this.warmWord(members, word, bytes, start, end);
  }

  private warmWord(dict: Dict, word: number, bytes: Buffer, start: number, end: number): number {
    if (dict.size < MIN_ENTRIES) return end;
    let count = 0;
    let at = start;
    while (count < BATCH && at < end) {
      at = this.skim(bytes, at, end, word);
      if (this.picked.length > 0) this.hashes[count++] = dict.hash(this.picked);
    }
    dict.warm(this.hashes, count);
    return at;
  }

  /** Picks one word of the request at `start`, and returns where the request ends, or `end` to give up. */
  private skim(bytes: Buffer, start: number, end: number, wanted: number): number {
    this.picked.set(bytes, 0, 0);
    if (bytes[start] !== STAR) return end;
    let at = this.skipLine(bytes, start, end);
    const words = this.number;
    if (words > MAX_WORDS) return end;
    this.wordCount = words;
    for (let word = 0; word < words && at < end; word++) {
      at = this.skipLine(bytes, at, end);
      const wordEnd = at + this.number;
      if (word === wanted && wordEnd < end && this.number <= MAX_WORD_BYTES) this.picked.set(bytes, at, wordEnd);
      at = wordEnd + 2;
    }
    return Math.min(at, end);
  }

  private skipLine(bytes: Buffer, start: number, end: number): number {
    let number = 0;
    let at = start + 1;
    for (; at < end && bytes[at] !== CR; at++) number = (number * 10 + bytes[at] - ZERO) & 0xffffff;
    this.number = number;
    return at + 2;
  }
}
