import { describe, expect, test } from 'vitest';
import { Parsed, RequestParser } from '../../src/protocol/request-parser.js';
import { Chance } from '../support/chance.js';
import { encode } from '../support/resp-client.js';

/** What the parser makes of the text when it arrives in pieces of the sizes that `piece` gives. */
function parseAll(text, piece, untrusted = false) {
  const parser = new RequestParser({ maxBulkBytes: 1024 * 1024 });
  parser.untrusted = untrusted;
  const whole = Buffer.from(text, 'latin1');
  // What has not arrived yet is a digit, so that reading ahead would show.
  const bytes = Buffer.alloc(whole.length + 16, '7');
  const results = [];
  for (let start = 0, end = 0; end < whole.length; ) {
    end += whole.copy(bytes, end, end, Math.min(whole.length, end + piece()));
    while (start < end) {
      const next = parser.parse(bytes, start, end);
      if (next === Parsed.Invalid) return [...results, parser.error];
      if (next === Parsed.Incomplete) break;
      results.push(parser.args.rest(0).map(String));
      start = next;
    }
  }
  return results;
}

const CASES = [
  ['an array', '*2\r\n$3\r\nGET\r\n$1\r\nk\r\n', [['GET', 'k']]],
  ['binary and empty words', '*2\r\n$4\r\n\r\n\0\xff\r\n$0\r\n\r\n', [['\r\n\0\xff', '']]],
  ['a pipeline of both forms', 'PING\r\n*1\r\n$4\r\nTIME\r\nECHO x\n', [['PING'], ['TIME'], ['ECHO', 'x']]],
  ['empty requests', '*0\r\n*-1\r\n\r\n  \r\n', [[], [], [], []]],
  ['inline quoting', `SET "a b\\x41\\n" 'it\\'s' x"y z"\r\n`, [['SET', 'a bA\n', "it's", 'xy z']]],
  ['an incomplete request', '*2\r\n$3\r\nGET\r\n$1000000\r\nk', []],
  ['a huge count with nothing behind it', '*2147483647\r\n', []],
  ['an open quote', 'SET "a\r\n', ['Protocol error: unbalanced quotes in request']],
  ['text after a quote', 'SET "a"b\r\n', ['Protocol error: unbalanced quotes in request']],
  ['a count that is no number', '*x\r\n', ['Protocol error: invalid multibulk length']],
  ['a count with a leading zero', '*01\r\n', ['Protocol error: invalid multibulk length']],
  ['a count beyond 31 bits', '*2147483648\r\n', ['Protocol error: invalid multibulk length']],
  ['a word that is no bulk', '*1\r\n:1\r\n', ["Protocol error: expected '$', got ':'"]],
  ['a negative length', '*1\r\n$-1\r\n', ['Protocol error: invalid bulk length']],
  ['a length over the limit', '*1\r\n$1048577\r\n', ['Protocol error: invalid bulk length']],
  ['an endless inline request', 'x'.repeat(65_537), ['Protocol error: too big inline request']],
  ['an endless count', `*${'1'.repeat(65_540)}`, ['Protocol error: too big mbulk count string']],
  ['an endless length', `*1\r\n$${'1'.repeat(65_540)}`, ['Protocol error: too big bulk count string']],
];

describe.for([
  ['whole', () => Infinity],
  ['byte by byte', () => 1],
])('%s', ([, piece]) => {
  test.for(CASES)('%s', ([, text, expected]) => expect(parseAll(text, piece)).toEqual(expected));

  test('before authentication only small requests pass', () => {
    expect(parseAll('*11\r\n', piece, true)).toEqual(['Protocol error: unauthenticated multibulk length']);
    expect(parseAll('*1\r\n$16385\r\n', piece, true)).toEqual(['Protocol error: unauthenticated bulk length']);
  });
});

test('random requests come back whatever the pieces', () => {
  const chance = new Chance(3);
  const requests = Array.from({ length: 500 }, () => chance.some(1, 12, () => chance.element()));
  expect(parseAll(requests.map(encode).join(''), () => chance.int(1, 50))).toEqual(requests);
});

test('garbage gives the same result whatever the pieces, and never an exception', () => {
  const chance = new Chance(4);
  const scraps = ['*', '$', '\r\n', '\r', '\n', '1', '2', '0', '-', '"', ' ', 'a', '*1\r\n', '$1\r\n', '\xff'];
  for (let round = 0; round < 5000; round++) {
    const text = chance.some(1, 25, () => chance.pick(scraps)).join('');
    expect(
      parseAll(text, () => chance.int(1, 3)),
      JSON.stringify(text),
    ).toEqual(parseAll(text, () => Infinity));
  }
});
