import type { Slice } from '../../memory/slice.js';
import type { Argument } from '../../protocol/args.js';
import { Reply } from '../../protocol/reply.js';
import type { Spool } from '../spool.js';

/** A command of a base takes no further element once it has this many, or this many bytes. */
const BATCH_ELEMENTS = 64;
const BATCH_BYTES = 1024 * 1024;

/** The line that lets a tool cut the log at a point in time. */
export function timeAnnotation(unixMilliseconds: number): string {
  return `#TS:${Math.floor(unixMilliseconds / 1000)}\r\n`;
}

/** Spells RESP into a spool. */
export class CommandText {
  /** Write here, and then `flush`. */
  readonly words: Reply;

  constructor(readonly output: Spool) {
    this.words = new Reply(output.pool);
  }

  command(words: readonly Argument[]): void {
    this.words.strings(words);
    this.flush();
  }

  flush(): void {
    this.output.range(this.words.bytes, 0, this.words.length);
    this.words.clear();
  }
}

/** Gathers the elements of one key into commands of a bounded size. `flush` must follow the last. */
export class Batch {
  private readonly elements: CommandText;
  private count = 0;

  constructor(
    private readonly text: CommandText,
    private readonly name: string,
    private readonly key: Slice,
    private readonly wordsPerElement: number,
  ) {
    this.elements = new CommandText(text.output);
  }

  /** Where the words of one more element go. */
  next(): Reply {
    const { words } = this.elements;
    if (this.count === BATCH_ELEMENTS || words.length >= BATCH_BYTES) this.flush();
    this.count++;
    return words;
  }

  flush(): void {
    if (this.count === 0) return;
    const { words } = this.text;
    words.array(2 + this.count * this.wordsPerElement);
    words.bulkText(this.name);
    words.bulk(this.key);
    this.text.flush();
    this.elements.flush();
    this.count = 0;
  }
}
