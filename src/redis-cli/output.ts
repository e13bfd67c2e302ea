import type { Slice } from '../memory/slice.js';
import { quote } from '../protocol/quoting.js';
import type { ReplyBuilder } from '../protocol/reply-reader.js';

/** A reply in both of redis-cli's styles, as latin1 and without the last line end. */
export interface Shown {
  readonly raw: string;
  readonly typed: string;
  /** The text of an error reply. */
  readonly error?: string;
}

function plain(text: Slice | string | number | bigint, label: string = ''): Shown {
  return { raw: `${text}`, typed: `${label}${text}` };
}

function list(items: Shown[]): Shown {
  const width = String(items.length).length;
  const numbered = ({ typed }: Shown, index: number): string =>
    `${String(index + 1).padStart(width)}) ${typed.replaceAll('\n', `\n${' '.repeat(width + 2)}`)}`;
  return { raw: items.map(({ raw }) => raw).join('\n'), typed: items.map(numbered).join('\n') || '(empty array)' };
}

export const SHOWN: ReplyBuilder<Shown> = {
  status: (text) => plain(text),
  error: (text) => ({ raw: `${text}\n`, typed: `(error) ${text}`, error: `${text}` }),
  integer: (value) => plain(value, '(integer) '),
  bulk: (bytes) => ({ raw: `${bytes}`, typed: quote(`${bytes}`) }),
  null: () => plain('', '(nil)'),
  double: (value) => plain(value, '(double) '),
  boolean: (value) => plain(`(${value})`),
  bigNumber: (digits) => plain(digits, '(big number) '),
  verbatim: (_format, text) => plain(text),
  array: list,
  set: list,
  map: list,
  push: list,
};

/** Whether the reply is a text for people, which is shown as it is in either style. */
export function isReport(words: readonly string[]): boolean {
  return /^(info|lolwut|client (list|info)|cluster (info|nodes)|(memory|latency) doctor)( |$)/i.test(words.join(' '));
}
