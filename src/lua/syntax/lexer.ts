import { beforeZero, isDigit, isSpace, parseNumber } from '../numbers.js';
import { LuaError } from '../values.js';

const KEYWORDS = new Set(
  'and break do else elseif end false for function if in local nil not or repeat return then true until while'.split(
    ' ',
  ),
);
const LONG_OPERATORS = ['...', '..', '==', '~=', '<=', '>='];
const ESCAPES = new Map(Object.entries({ a: '\x07', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' }));
/** Keeps the lists that V8 makes while a token is read far below the size at which it ends the process. */
const MAX_SOURCE_LENGTH = 32 * 1024 * 1024;
const LINE_BREAKS = /\r\n|\n\r|\r|\n/g;

export interface Token {
  /** A keyword or an operator as it is spelled, or `<name>`, `<number>`, `<string>` or `<eof>`. */
  readonly kind: string;
  /** What a name or a string holds, and how anything else is spelled. */
  readonly text: string;
  /** What opened a string. */
  readonly delimiter: string;
  /** The line on which it ends. */
  readonly line: number;
}

function isNameByte(code: number): boolean {
  return isDigit(code) || code === 0x5f || ((code | 0x20) >= 0x61 && (code | 0x20) <= 0x7a);
}

function isLineBreak(character: string | undefined): boolean {
  return character === '\n' || character === '\r';
}

/** How an error message shows a token. */
export function spell({ kind, text, delimiter }: Token): string {
  if (kind === '<string>') return delimiter + text + delimiter.replaceAll('[', ']');
  const code = kind.charCodeAt(0);
  return code < 0x20 || code === 0x7f ? `char(${code})` : text;
}

export class Lexer {
  private at = 0;
  private line = 1;

  constructor(
    private readonly source: string,
    private readonly chunkName: string,
  ) {
    if (source.length > MAX_SOURCE_LENGTH) throw this.error('chunk is too large');
  }

  next(): Token {
    this.skipBlank();
    const { source, at } = this;
    if (at >= source.length) return this.token('<eof>');
    const character = source[at];
    const code = source.charCodeAt(at);
    if (isDigit(code) || (character === '.' && isDigit(source.charCodeAt(at + 1)))) return this.number();
    if (isNameByte(code)) {
      this.skipWhile(isNameByte);
      const word = source.slice(at, this.at);
      return this.token(KEYWORDS.has(word) ? word : '<name>', word);
    }
    if (character === '"' || character === "'") return this.token('<string>', this.quoted(character), character);
    if (character === '[') {
      const opener = this.longOpener();
      if (opener.length > 1 && opener.endsWith('[')) {
        return this.token('<string>', this.longText(opener, 'string'), opener);
      }
      if (opener.length > 1) throw this.error('invalid long string delimiter', opener);
    }
    const operator = LONG_OPERATORS.find((candidate) => source.startsWith(candidate, at)) ?? character;
    this.at += operator.length;
    return this.token(operator);
  }

  error(message: string, near?: string): LuaError {
    const place = near === undefined ? '' : ` near '${beforeZero(near)}'`;
    return new LuaError(`${this.chunkName}:${this.line}: ${message}${place}`);
  }

  private token(kind: string, text: string = kind, delimiter: string = ''): Token {
    return { kind, text, delimiter, line: this.line };
  }

  private skipWhile(test: (code: number) => boolean): void {
    while (this.at < this.source.length && test(this.source.charCodeAt(this.at))) this.at++;
  }

  private skipLineBreak(): void {
    const { source } = this;
    const opening = source[this.at++];
    if (isLineBreak(source[this.at]) && source[this.at] !== opening) this.at++;
    this.line++;
  }

  private skipBlank(): void {
    const { source } = this;
    while (this.at < source.length) {
      if (isLineBreak(source[this.at])) this.skipLineBreak();
      else if (isSpace(source.charCodeAt(this.at))) this.at++;
      else if (source.startsWith('--', this.at)) this.skipComment();
      else return;
    }
  }

  private skipComment(): void {
    this.at += 2;
    const opener = this.source[this.at] === '[' ? this.longOpener() : '';
    if (opener.length > 1 && opener.endsWith('[')) this.longText(opener, 'comment');
    else this.skipWhile((code) => code !== 0x0a && code !== 0x0d);
  }

  /** The bracket here, the equals signs after it, and a second bracket if there is one. */
  private longOpener(): string {
    let end = this.at + 1;
    while (this.source[end] === '=') end++;
    return this.source.slice(this.at, this.source[end] === '[' ? end + 1 : end);
  }

  private longText(opener: string, what: string): string {
    const { source } = this;
    this.at += opener.length;
    if (isLineBreak(source[this.at])) this.skipLineBreak();
    const close = source.indexOf(opener.replaceAll('[', ']'), this.at);
    const raw = source.slice(this.at, close < 0 ? source.length : close);
    const nested = opener === '[[' ? raw.indexOf('[[') : -1;
    const text = (nested < 0 ? raw : raw.slice(0, nested)).replace(LINE_BREAKS, '\n');
    for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) this.line++;
    if (nested >= 0) throw this.error('nesting of [[...]] is deprecated', '[');
    if (close < 0) throw this.error(`unfinished long ${what}`, '<eof>');
    this.at = close + opener.length;
    return text;
  }

  private number(): Token {
    const { source, at } = this;
    this.skipWhile((code) => isDigit(code) || code === 0x2e);
    if (/^e[+-]/i.test(source.slice(this.at, this.at + 2))) this.at += 2;
    this.skipWhile(isNameByte);
    const text = source.slice(at, this.at);
    if (parseNumber(text) === undefined) throw this.error('malformed number', text);
    return this.token('<number>', text);
  }

  private quoted(quote: string): string {
    const { source } = this;
    const closing = quote.charCodeAt(0);
    const pieces: string[] = [];
    const soFar = (): string => quote + pieces.join('');
    this.at++;
    while (true) {
      const start = this.at;
      this.skipWhile((code) => code !== closing && code !== 0x5c && code !== 0x0a && code !== 0x0d);
      pieces.push(source.slice(start, this.at));
      if (this.at >= source.length) throw this.error('unfinished string', '<eof>');
      if (isLineBreak(source[this.at])) throw this.error('unfinished string', soFar());
      if (source[this.at++] === quote) return pieces.join('');
      if (this.at < source.length) pieces.push(this.escape(soFar));
    }
  }

  private escape(soFar: () => string): string {
    const character = this.source[this.at];
    if (isLineBreak(character)) {
      this.skipLineBreak();
      return '\n';
    }
    const digits = /^\d+/.exec(this.source.slice(this.at, this.at + 3))?.[0];
    this.at += digits?.length ?? 1;
    if (digits === undefined) return ESCAPES.get(character) ?? character;
    if (Number(digits) > 0xff) throw this.error('escape sequence too large', soFar());
    return String.fromCharCode(Number(digits));
  }
}
