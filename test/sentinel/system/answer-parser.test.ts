import { expect, test } from 'vitest';
import { Refusal } from '../../../src/sentinel/environment.js';
import { AnswerParser } from '../../../src/sentinel/system/answer-parser.js';

test('answers are the same whole and byte by byte', () => {
  const text = '+OK\r\n-ERR no\r\n:-5\r\n$-1\r\n*0\r\n$0\r\n\r\n*3\r\n$4\r\na\r\nb\r\n*1\r\n*-1\r\n:1\r\n';
  const answers = ['OK', new Refusal('ERR no'), -5, null, [], '', ['a\r\nb', [null], 1]];
  const parser = new AnswerParser();
  expect(parser.push(text)).toEqual(answers);
  expect([...text].flatMap((byte) => parser.push(byte))).toEqual(answers);
});

test.for([
  ['another protocol', 'HTTP/1.1 400 Bad Request\r\n'],
  ['a length that is no number', '$x\r\n'],
  ['deep nesting', '*1\r\n'.repeat(9)],
  ['an endless line', '+'.repeat(5e6)],
  ['an endless array', `*999\r\n${`$1000000\r\n${'x'.repeat(1e6)}\r\n`.repeat(5)}`],
])('it refuses %s', ([, text]) => {
  expect(new AnswerParser().push(text)).toBeUndefined();
});
