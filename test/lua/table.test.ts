import { expect, test } from 'vitest';
import { Table } from '../../src/lua/table.js';
import { Chance } from '../support/chance.js';

function check(table, model) {
  expect(new Map(table.pairs())).toEqual(model);
  expect(table.pairs()).toHaveLength(model.size);
  const { length } = table;
  expect([length === 0 || model.has(length), model.has(length + 1)]).toEqual([true, false]);
}

test('a table holds what a map holds, and its length is always a border', () => {
  const chance = new Chance(1);
  for (let round = 0; round < 150; round++) {
    const table = new Table();
    const model = new Map();
    const span = chance.pick([5, 40, 300]);
    const clearing = chance.pick([0.1, 0.5]);
    const keys = [
      () => chance.int(-2, span),
      () => table.length + 1,
      () => chance.pick([`k${chance.int(0, span)}`, chance.int(0, 9) + 0.5, true, 2 ** 40]),
    ].filter((_, index) => index === round % 3 || chance.odds(0.5));
    for (let step = 1; step <= 600; step++) {
      const key = chance.pick(keys)();
      if (table.get(key) !== model.get(key)) expect.unreachable(`key ${key} in round ${round}`);
      const value = chance.odds(clearing) ? undefined : step;
      table.set(key, value);
      if (value === undefined) model.delete(key);
      else model.set(key, value);
      if (step % 200 === 0) check(table, model);
    }
  }
});

test('a traversal meets each key once while keys are changed and cleared', () => {
  const chance = new Chance(2);
  const table = new Table();
  for (let index = 1; index <= 200; index++) table.set(chance.odds(0.7) ? index : `k${index}`, index);
  const keys = table.pairs().map(([key]) => key);
  const met = [];
  for (let at = table.seek(0); at >= 0; at = table.seek(table.positionAfter(met.at(-1)))) {
    met.push(table.keyAt(at));
    table.set(chance.pick(met.filter((key) => table.get(key) !== undefined)), chance.odds(0.5) ? undefined : 0);
  }
  expect(met).toEqual(keys);
});

test('a dense run survives the review of an array that is mostly nil', () => {
  const table = new Table();
  for (let index = 1; index < 1024; index++) table.set(index, index);
  for (let index = 1; index < 1024; index++) if (index < 3 || index > 100) table.set(index, undefined);
  table.set(1024, 1024);
  for (let index = 3; index <= 100; index++) expect(table.get(index)).toBe(index);
  table.set(1, 1);
  table.set(2, 2);
  expect(table.length).toBe(100);
});

test('a queue takes room only for what it holds', () => {
  const table = new Table();
  for (let index = 1; index <= 100_000; index++) {
    table.set(index, index);
    table.set(index - 5, undefined);
  }
  expect(table.positionAfter(100_000)).toBeLessThan(200);
});
