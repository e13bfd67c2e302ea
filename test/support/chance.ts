import { Random } from '../../src/structures/random.js';

/** Seeded choices for model and fuzz tests. Strings are latin1. */
export class Chance {
  constructor(seed) {
    this.random = new Random(seed);
  }

  /** From `min` to `max`, both included. */
  int(min, max) {
    return min + this.random.below(max - min + 1);
  }

  /** True with this probability. */
  odds(probability) {
    return this.random.fraction() < probability;
  }

  pick(options) {
    return options[this.random.below(options.length)];
  }

  /** The words, with this probability, and otherwise none. */
  maybe(words, probability = 0.5) {
    return this.odds(probability) ? words : [];
  }

  /** What `make` gives, from `min` to `max` times, in one flat array. */
  some(min, max, make) {
    return Array.from({ length: this.int(min, max) }, make).flat();
  }

  bytes(length) {
    return Buffer.from(Array.from({ length }, () => this.int(0, 255))).toString('latin1');
  }

  /** The text of an integer at or next to a boundary of some width. */
  edgeInteger() {
    const power = 2n ** BigInt(this.pick([0, 6, 7, 12, 15, 16, 23, 31, 32, 53, 62, 63]));
    return String((this.odds(0.5) ? power : -power) + BigInt(this.int(-1, 1)));
  }

  /** An element: mostly short and often repeated, sometimes an integer, binary, or long enough to change an encoding. */
  element() {
    const kind = this.int(0, 19);
    if (kind < 8) return `e${this.int(0, 30)}`;
    if (kind < 13) return String(this.int(-10, 30));
    if (kind < 15) return this.edgeInteger();
    if (kind < 17) return this.pick(['', '007', '+1', '-0', ' 1', '1.5', '\0', '\xff\xfe', 'a\r\nb']);
    if (kind < 19) return this.bytes(this.int(1, 20));
    return this.bytes(1).repeat(this.pick([44, 45, 63, 64, 65, 126, 127, 300]));
  }
}
