import { expect, test } from 'vitest';
import { Slice } from '../../src/memory/slice.js';
import { formatDouble, parseDouble } from '../../src/protocol/double.js';
import { LongDouble } from '../../src/protocol/long-double.js';
import { Chance } from '../support/chance.js';

test.for([
  [3, '3'],
  [-0, '-0'],
  [0.1, '0.1'],
  [1e17, '100000000000000000'],
  [2 ** 62, '4611686018427387904'],
  [2 ** 63, '9223372036854776000'],
  [1e21, '1e+21'],
  [0.00001, '0.00001'],
  [1e-7, '1e-7'],
  [0.0001234, '1.234e-4'],
  [12345.678, '12345.678'],
  [12345.1234567, '1.23451234567e+4'],
  [-Infinity, '-inf'],
])('the score %s is spelled %s', ([value, text]) => expect(formatDouble(value)).toBe(text));

test('every double reads back as itself, and short decimals read as in JavaScript', () => {
  const chance = new Chance(5);
  for (let round = 0; round < 5000; round++) {
    const value = Buffer.from(chance.bytes(8), 'latin1').readDoubleLE();
    if (!Number.isNaN(value)) expect(parseDouble(Slice.of(formatDouble(value)))).toBe(value);
    const text = `${chance.int(-999_999, 999_999)}.${chance.int(0, 9_999_999)}`;
    expect(parseDouble(Slice.of(text))).toBe(Number(text));
  }
});

test.for([
  ['+inf', Infinity],
  ['-Infinity', -Infinity],
  ['.5', 0.5],
  ['5.', 5],
  ['0x1.8p1', 3],
  ['1E2', 100],
])('%s is a float', ([text, value]) => expect(parseDouble(Slice.of(text))).toBe(value));

test.for(['', '.', '-', 'nan', ' 1', '1 ', '1e', '1e999', '1e-999', '1.2.3', '0b1', '1_0'])(
  '"%s" is not a float',
  (text) => expect(parseDouble(Slice.of(text))).toBeUndefined(),
);

test.for([
  ['0.1', '0.2', '0.3'],
  ['1e21', '0', '1000000000000000000000'],
  ['1e-7', '0', '0.0000001'],
  ['1e-20', '-2e-20', '0'],
  ['5.0e3', '2.0e2', '5200'],
  ['9223372036854775807', '1', '9223372036854775808'],
  ['18446744073709551616', '1', '18446744073709551616'],
  ['1000', '1.8', '1001.79999999999999999'],
])('as long doubles, %s + %s is %s', ([a, b, sum]) =>
  expect(
    LongDouble.parse(Slice.of(a))
      .add(LongDouble.parse(Slice.of(b)))
      .toString(),
  ).toBe(sum),
);

test('a long double has its own range', () => {
  const large = LongDouble.parse(Slice.of('1e4932'));
  expect(large.isFinite).toBe(true);
  expect(large.add(large).isFinite).toBe(false);
  for (const text of ['1e4933', '1e-5000', '1e99999999999']) expect(LongDouble.parse(Slice.of(text))).toBeUndefined();
});
