import { type Answer, Refusal } from '../environment.js';

/** The longest answer that a sentinel expects is INFO, of some kilobytes. */
const MAX_BYTES = 4 * 1024 * 1024;
const MAX_DEPTH = 8;

/** Cuts the RESP2 that another machine sends into answers, however it arrives and whatever it is. */
export class AnswerParser {
  private text = '';
  /** The arrays that are not complete yet, outermost first. */
  private readonly open: { readonly items: Answer[]; readonly count: number }[] = [];
  /** How much of the present answer has been taken from `text`. */
  private takenBytes = 0;

  /** The answers that this latin1 text completes. Undefined when it is not RESP2, or an answer is too large. */
  push(chunk: string): Answer[] | undefined {
    const answers: Answer[] = [];
    this.text += chunk;
    for (let lineEnd = this.text.indexOf('\r\n'); lineEnd >= 0; lineEnd = this.text.indexOf('\r\n')) {
      const marker = this.text[0];
      const line = this.text.slice(1, lineEnd);
      const number = /^-?\d{1,19}$/.test(line) ? Number(line) : undefined;
      const isText = marker === '+' || marker === '-';
      if (!isText && (number === undefined || !':$*'.includes(marker))) return undefined;
      const size = number ?? 0;
      const hasBody = marker === '$' && size >= 0;
      const length = lineEnd + 2 + (hasBody ? size + 2 : 0);
      if (this.text.length < length) break;
      const body = this.text.slice(lineEnd + 2, length - 2);
      this.text = this.text.slice(length);
      this.takenBytes += length;
      if (isText) this.complete(marker === '+' ? line : new Refusal(line), answers);
      else if (marker === ':') this.complete(size, answers);
      else if (size < 0) this.complete(null, answers);
      else if (hasBody || size === 0) this.complete(hasBody ? body : [], answers);
      else if (this.open.push({ items: [], count: size }) > MAX_DEPTH) return undefined;
    }
    return this.takenBytes + this.text.length > MAX_BYTES ? undefined : answers;
  }

  private complete(value: Answer, answers: Answer[]): void {
    const array = this.open.at(-1);
    if (!array) {
      answers.push(value);
      this.takenBytes = 0;
    } else if (array.items.push(value) === array.count) {
      this.open.pop();
      this.complete(array.items, answers);
    }
  }
}
