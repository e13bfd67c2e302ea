import type { Machine } from '../machine.js';
import type { Result, Value } from '../values.js';
import { type Item, type Pattern, Step } from './pattern.js';

export const enum Search {
  Found,
  NotFound,
  /** The machine's fuel ran out; `search` goes on from here. */
  Paused,
}

const FAILED = -1;
/** How many steps, or bytes looked at, cost one unit of fuel. */
const STEPS_PER_FUEL = 8;
const STEPS_BETWEEN_CHARGES = 1024;

/** Looks for a pattern by backtracking. It keeps its choices in a list, not on the stack, so that it can pause. */
export class Matcher {
  /** The range of the match, once found. */
  start = 0;
  end = 0;
  /** The level of the Lua function to blame for a bad pattern. */
  errorLevel = 1;
  private next = 0;
  private steps = 0;
  /** Three numbers for each repetition that could go another way: its item, where it ends now, and its bound. */
  private readonly choices: number[] = [];
  private choiceCount = 0;
  /** The start and the end of each capture. */
  private readonly bounds: number[] = [];

  constructor(
    private readonly machine: Machine,
    readonly pattern: Pattern,
    readonly subject: string,
  ) {
    for (let count = pattern.captures.length; count > 0; count--) this.bounds.push(0, 0);
  }

  /** Makes `search` start at `position`. */
  restart(position: number): this {
    this.start = position;
    this.end = position;
    this.next = 0;
    this.choiceCount = 0;
    return this;
  }

  search(): Search {
    const { items, anchored } = this.pattern;
    if (this.start > this.subject.length) return Search.NotFound;
    while (this.next < items.length) {
      if (++this.steps > STEPS_BETWEEN_CHARGES) {
        this.machine.fuel -= (this.steps / STEPS_PER_FUEL) | 0;
        this.steps = 0;
        if (this.machine.mustPause()) return Search.Paused;
      }
      this.end = this.matchItem(items[this.next++], this.end);
      if (this.end !== FAILED || this.backtrack()) continue;
      if (anchored || this.start >= this.subject.length) return this.finish(Search.NotFound);
      this.restart(this.start + 1);
    }
    return this.finish(Search.Found);
  }

  /** Capture `index`; the whole match stands in for the first when there is none. */
  capture(index: number): Value {
    const kind = this.pattern.captures[index];
    if (kind === 'text') return this.subject.slice(this.bounds[index * 2], this.bounds[index * 2 + 1]);
    if (kind === 'position') return this.bounds[index * 2] + 1;
    if (kind === undefined && index === 0) return this.subject.slice(this.start, this.end);
    throw this.machine.error(kind === undefined ? 'invalid capture index' : 'unfinished capture', this.errorLevel);
  }

  /** What `string.match` returns. */
  captures(): Result {
    const { captures } = this.pattern;
    return captures.length <= 1 ? this.capture(0) : captures.map((_kind, index) => this.capture(index));
  }

  private finish(outcome: Search): Search {
    this.machine.fuel -= 1 + ((this.steps / STEPS_PER_FUEL) | 0);
    this.steps = 0;
    return outcome;
  }

  /** Returns where the item's match ends. */
  private matchItem(item: Item, at: number): number {
    const { subject, bounds } = this;
    switch (item.step) {
      case Step.Literal:
        return this.matchText(item.text, at);
      case Step.One:
        return at < subject.length && item.set[subject.charCodeAt(at)] === 1 ? at + 1 : FAILED;
      case Step.Greedy: {
        const { set } = item;
        const limit = Math.min(subject.length, at + item.most);
        let end = at;
        while (end < limit && set[subject.charCodeAt(end)] === 1) end++;
        this.steps += end - at;
        if (end > at + item.least) this.addChoice(end, at + item.least);
        return end < at + item.least ? FAILED : end;
      }
      case Step.Lazy:
        this.addChoice(at, subject.length);
        return at;
      case Step.Open:
        bounds[item.index * 2] = at;
        return at;
      case Step.Close:
        bounds[item.index * 2 + 1] = at;
        return at;
      case Step.Repeat:
        return this.matchText(subject.slice(bounds[item.index * 2], bounds[item.index * 2 + 1]), at);
      case Step.Balanced:
        return this.matchBalanced(item.text, at);
      case Step.Frontier: {
        const before = at > 0 ? subject.charCodeAt(at - 1) : 0;
        return item.set[before] === 0 && item.set[at < subject.length ? subject.charCodeAt(at) : 0] === 1 ? at : FAILED;
      }
      case Step.End:
        return at === subject.length ? at : FAILED;
      case Step.Fault:
        throw this.machine.error(item.text, this.errorLevel);
    }
  }

  private matchText(text: string, at: number): number {
    const { subject } = this;
    if (at + text.length > subject.length) return FAILED;
    let matched = 0;
    while (matched < text.length && subject.charCodeAt(at + matched) === text.charCodeAt(matched)) matched++;
    this.steps += matched;
    return matched === text.length ? at + matched : FAILED;
  }

  private matchBalanced(pair: string, start: number): number {
    const { subject } = this;
    if (subject[start] !== pair[0]) return FAILED;
    for (let at = start + 1, depth = 1; at < subject.length; at++, this.steps++) {
      if (subject[at] === pair[1]) depth--;
      else if (subject[at] === pair[0]) depth++;
      if (depth === 0) return at + 1;
    }
    return FAILED;
  }

  private addChoice(end: number, bound: number): void {
    const { choices } = this;
    choices[this.choiceCount++] = this.next - 1;
    choices[this.choiceCount++] = end;
    choices[this.choiceCount++] = bound;
  }

  /** Takes the latest repetition that has another length to try, and says whether there was one. */
  private backtrack(): boolean {
    const { choices, subject } = this;
    for (; this.choiceCount > 0; this.choiceCount -= 3) {
      const top = this.choiceCount - 3;
      const item = this.pattern.items[choices[top]];
      const end = choices[top + 1];
      if (end === choices[top + 2] || (item.step === Step.Lazy && item.set[subject.charCodeAt(end)] === 0)) continue;
      this.end = item.step === Step.Lazy ? end + 1 : end - 1;
      choices[top + 1] = this.end;
      this.next = choices[top] + 1;
      return true;
    }
    return false;
  }
}
