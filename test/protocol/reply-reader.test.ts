import { expect, test } from 'vitest';
import { ReplyReader } from '../../src/protocol/reply-reader.js';

/** Builds `[method, ...arguments]`, with slices as text. */
const describing = new Proxy(
  {},
  {
    get:
      (_target, kind) =>
      (...parts) => [kind, ...parts.map((part) => (part?.bytes ? String(part) : part))],
  },
);

function read(text) {
  const reader = new ReplyReader(describing);
  const value = reader.read(Buffer.from(`xx${text}+next\r\n`, 'latin1'), 2, text.length + 2);
  expect(reader.position).toBe(text.length + 2);
  return value;
}

test.each([
  ['+OK\r\n', ['status', 'OK']],
  ['-ERR no\r\n', ['error', 'ERR no']],
  ['!3\r\nA b\r\n', ['error', 'A b']],
  [':-5\r\n', ['integer', -5]],
  [':9223372036854775807\r\n', ['integer', 2n ** 63n - 1n]],
  ['$4\r\n\r\n\0\xff\r\n', ['bulk', '\r\n\0\xff']],
  ['$0\r\n\r\n', ['bulk', '']],
  ['$-1\r\n', ['null']],
  ['*-1\r\n', ['null']],
  ['_\r\n', ['null']],
  [',1.5\r\n', ['double', 1.5]],
  [',-inf\r\n', ['double', -Infinity]],
  [',nan\r\n', ['double', Number.NaN]],
  ['#t\r\n', ['boolean', true]],
  ['#f\r\n', ['boolean', false]],
  ['(123\r\n', ['bigNumber', '123']],
  ['=6\r\ntxt:hi\r\n', ['verbatim', 'txt', 'hi']],
  ['*2\r\n*0\r\n_\r\n', ['array', [['array', []], ['null']]]],
  ['~1\r\n_\r\n', ['set', [['null']]]],
  ['>1\r\n_\r\n', ['push', [['null']]]],
  ['%1\r\n:1\r\n_\r\n', ['map', [['integer', 1], ['null']]]],
  ['|1\r\n+a\r\n+b\r\n:1\r\n', ['integer', 1]],
])('%j is read whole, and no part of it is', (text, value) => {
  expect(read(text)).toEqual(value);
  for (let length = 0; length < text.length; length++) expect(() => read(text.slice(0, length))).toThrow('malformed');
});
