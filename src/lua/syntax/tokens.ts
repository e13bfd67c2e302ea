import { requireHeap } from '../heap.js';
import type { LuaError } from '../values.js';
import { Lexer, spell, type Token } from './lexer.js';

const MAX_LEVELS = 198;
const TOKENS_BETWEEN_HEAP_CHECKS = 20_000;

/** The parser's place in the source, and the errors that it reports there. */
export class Tokens {
  current: Token;
  /** The line of the last token that was taken. */
  lastLine = 1;
  private readonly lexer: Lexer;
  private ahead: Token | undefined = undefined;
  private level = 0;
  private taken = 0;

  constructor(source: string, chunkName: string) {
    this.lexer = new Lexer(source, chunkName);
    this.current = this.lexer.next();
  }

  is(kind: string): boolean {
    return this.current.kind === kind;
  }

  peek(): Token {
    this.ahead ??= this.lexer.next();
    return this.ahead;
  }

  take(): Token {
    if (++this.taken % TOKENS_BETWEEN_HEAP_CHECKS === 0) requireHeap(0);
    const token = this.current;
    this.lastLine = token.line;
    this.current = this.ahead ?? this.lexer.next();
    this.ahead = undefined;
    return token;
  }

  accept(kind: string): boolean {
    if (!this.is(kind)) return false;
    this.take();
    return true;
  }

  expect(kind: string): Token {
    if (!this.is(kind)) throw this.unexpected(`'${kind}' expected`);
    return this.take();
  }

  name(): string {
    return this.expect('<name>').text;
  }

  /** Takes the token that closes `opener`. */
  close(kind: string, opener: Token): void {
    if (!this.is(kind) && opener.line !== this.current.line) {
      throw this.unexpected(`'${kind}' expected (to close '${opener.kind}' at line ${opener.line})`);
    }
    this.expect(kind);
  }

  /** Bounds the parser's recursion, and with it the compiler's and V8's. */
  descend(): void {
    if (++this.level > MAX_LEVELS) throw this.error('chunk has too many syntax levels');
  }

  ascend(): void {
    this.level--;
  }

  unexpected(message: string): LuaError {
    return this.lexer.error(message, spell(this.current));
  }

  error(message: string): LuaError {
    return this.lexer.error(message);
  }
}
