import { expect, test } from 'vitest';
import { addInt64, checkedInt64, loadInt64, storeInt64 } from '../../src/memory/int64.js';
import { Slice } from '../../src/memory/slice.js';
import { Chance } from '../support/chance.js';

const chance = new Chance(2);
const samples = Array.from({ length: 2000 }, () =>
  chance.odds(0.5) ? BigInt(chance.edgeInteger()) : BigInt(chance.random.bits()) * 10n ** BigInt(chance.int(0, 10)),
);

test('text, memory and sums agree with bigint arithmetic', () => {
  const view = new DataView(new ArrayBuffer(8));
  for (const exact of samples) {
    const value = checkedInt64(exact);
    expect(Slice.of(String(exact)).toInt64()).toBe(value);
    if (value === undefined) continue;
    expect(new Slice().setInteger(value).toString()).toBe(String(exact));
    storeInt64(view, 0, value);
    expect(view.getBigInt64(0, true)).toBe(exact);
    expect(loadInt64(view, 0)).toBe(value);
    const other = checkedInt64(chance.pick(samples)) ?? 1;
    expect(addInt64(value, other)).toBe(checkedInt64(exact + BigInt(other)));
  }
});

test('a large number just under a multiple of a billion is spelled right', () => {
  expect(new Slice().setInteger(9_007_198_999_999_999).toString()).toBe('9007198999999999');
});

test.for(['', '-', '007', '+1', '-0', ' 1', '1 ', '1e3', '-01', '9223372036854775808', '-9223372036854775809'])(
  '"%s" is not an integer',
  (text) => expect(Slice.of(text).toInt64()).toBeUndefined(),
);
