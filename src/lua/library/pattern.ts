import { isDigit, isSpace } from '../numbers.js';

export const MAX_CAPTURES = 32;

export const enum Step {
  /** `text`, exactly. */
  Literal,
  /** One byte of `set`. */
  One,
  /** As many bytes of `set` as will do, from `least` to `most`. */
  Greedy,
  /** As few bytes of `set` as will do. */
  Lazy,
  Open,
  Close,
  /** What capture `index` holds, again. */
  Repeat,
  /** From the first byte of `text` to the second that balances it. */
  Balanced,
  Frontier,
  End,
  /** Raises `text`. Lua reports a fault in a pattern only when matching gets that far. */
  Fault,
}

const NO_BYTES = new Uint8Array(256);

export class Item {
  set: Uint8Array = NO_BYTES;
  index = 0;
  least = 0;
  most = 2 ** 30;

  constructor(
    readonly step: Step,
    public text: string = '',
  ) {}
}

export interface Pattern {
  readonly anchored: boolean;
  readonly items: readonly Item[];
  readonly captures: readonly ('text' | 'position' | 'unfinished')[];
}

const isLower = (code: number): boolean => code >= 0x61 && code <= 0x7a;
const isUpper = (code: number): boolean => code >= 0x41 && code <= 0x5a;
const isAlphanumeric = (code: number): boolean => isLower(code) || isUpper(code) || isDigit(code);

/** The classes of the C locale. */
const CLASSES = new Map<string, (code: number) => boolean>([
  ['a', (code) => isLower(code) || isUpper(code)],
  ['c', (code) => code < 0x20 || code === 0x7f],
  ['d', isDigit],
  ['l', isLower],
  ['p', (code) => code > 0x20 && code < 0x7f && !isAlphanumeric(code)],
  ['s', isSpace],
  ['u', isUpper],
  ['w', isAlphanumeric],
  ['x', (code) => isDigit(code) || (isAlphanumeric(code) && (code | 0x20) <= 0x66)],
  ['z', (code) => code === 0],
]);

export function literalPattern(text: string): Pattern {
  return { anchored: false, items: [new Item(Step.Literal, text)], captures: [] };
}

/** `charge` is told of the memory that each item takes. */
export function compilePattern(text: string, mayAnchor: boolean, charge: (bytes: number) => void): Pattern {
  const anchored = mayAnchor && text.startsWith('^');
  const parser = new PatternParser(anchored ? text.slice(1) : text);
  while (parser.parseItem()) charge(512);
  return { anchored, items: parser.items, captures: parser.captures };
}

class PatternParser {
  readonly items: Item[] = [];
  readonly captures: Pattern['captures'][number][] = [];
  private at = 0;

  constructor(private readonly text: string) {}

  /** Returns false at the end of the pattern. */
  parseItem(): boolean {
    const { text, at } = this;
    if (at >= text.length || this.items.at(-1)?.step === Step.Fault) return false;
    const escaped = text[at] === '%' ? text[at + 1] : undefined;
    if (text[at] === '(') this.open();
    else if (text[at] === ')') this.close();
    else if (text[at] === '$' && at === text.length - 1) this.add(Step.End, 1);
    else if (escaped === 'b') this.balanced();
    else if (escaped === 'f') this.frontier();
    else if (escaped !== undefined && isDigit(escaped.charCodeAt(0))) this.repeat(Number(escaped) - 1);
    else this.single();
    return true;
  }

  private add(step: Step, length: number, text?: string): Item {
    const item = new Item(step, text);
    this.items.push(item);
    this.at += length;
    return item;
  }

  private fault(message: string): undefined {
    this.add(Step.Fault, 0, message);
  }

  private open(): void {
    if (this.captures.length >= MAX_CAPTURES) return this.fault('too many captures');
    const isPosition = this.text[this.at + 1] === ')';
    this.add(Step.Open, isPosition ? 2 : 1).index = this.captures.length;
    this.captures.push(isPosition ? 'position' : 'unfinished');
  }

  private close(): void {
    const index = this.captures.lastIndexOf('unfinished');
    if (index < 0) return this.fault('invalid pattern capture');
    this.add(Step.Close, 1).index = index;
    this.captures[index] = 'text';
  }

  private repeat(index: number): void {
    const kind = this.captures[index];
    if (kind === undefined || kind === 'unfinished') return this.fault('invalid capture index');
    // A position is no text, so nothing matches it.
    this.add(kind === 'text' ? Step.Repeat : Step.One, 2).index = index;
  }

  private balanced(): void {
    if (this.at + 4 > this.text.length) return this.fault('unbalanced pattern');
    this.add(Step.Balanced, 4, this.text.slice(this.at + 2, this.at + 4));
  }

  private frontier(): void {
    this.at += 2;
    if (this.text[this.at] !== '[') return this.fault("missing '[' after '%f' in pattern");
    const set = this.bracketed();
    if (set) this.add(Step.Frontier, 0).set = set;
  }

  private single(): void {
    const choice = this.choice();
    if (choice === undefined) return;
    const quantifier = this.text[this.at];
    const isQuantified = quantifier !== undefined && '*+-?'.includes(quantifier);
    if (typeof choice === 'string' && !isQuantified) {
      const last = this.items.at(-1);
      if (last?.step === Step.Literal) last.text += choice;
      else this.add(Step.Literal, 0, choice);
      return;
    }
    const item = isQuantified ? this.add(quantifier === '-' ? Step.Lazy : Step.Greedy, 1) : this.add(Step.One, 0);
    item.set = typeof choice === 'string' ? includeByte(new Uint8Array(256), choice) : choice;
    if (quantifier === '+') item.least = 1;
    if (quantifier === '?') item.most = 1;
  }

  /** What may stand at one place: a certain byte, or any of a set. */
  private choice(): string | Uint8Array | undefined {
    if (this.text[this.at] === '[') return this.bracketed();
    const character = this.text[this.at++];
    if (character === '.') return new Uint8Array(256).fill(1);
    if (character !== '%') return character;
    if (this.at === this.text.length) return this.fault("malformed pattern (ends with '%')");
    const escaped = this.text[this.at++];
    return CLASSES.has(escaped.toLowerCase()) ? includeEscaped(new Uint8Array(256), escaped) : escaped;
  }

  private bracketed(): Uint8Array | undefined {
    const { text } = this;
    const negated = text[this.at + 1] === '^';
    const start = this.at + (negated ? 2 : 1);
    let end = start;
    do {
      if (end >= text.length) return this.fault("malformed pattern (missing ']')");
      end += text[end] === '%' ? 2 : 1;
    } while (text[end] !== ']');
    const set = new Uint8Array(256);
    for (let at = start; at < end; at++) {
      if (text[at] === '%') {
        includeEscaped(set, text[++at]);
      } else if (text[at + 1] === '-' && at + 2 < end) {
        set.fill(1, text.charCodeAt(at), text.charCodeAt(at + 2) + 1);
        at += 2;
      } else {
        includeByte(set, text[at]);
      }
    }
    this.at = end + 1;
    return negated ? set.map((included) => included ^ 1) : set;
  }
}

function includeByte(set: Uint8Array, character: string): Uint8Array {
  set[character.charCodeAt(0)] = 1;
  return set;
}

/** A class, its complement if the letter is a capital, or else the byte itself. */
function includeEscaped(set: Uint8Array, letter: string): Uint8Array {
  const test = CLASSES.get(letter.toLowerCase());
  if (test === undefined) return includeByte(set, letter);
  const wanted = !isUpper(letter.charCodeAt(0));
  for (let code = 0; code < set.length; code++) if (test(code) === wanted) set[code] = 1;
  return set;
}
