import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

const SOURCE = fileURLToPath(new URL('../src', import.meta.url));

/** From the top down. A folder may import only from those after it. Biome checks for cycles between files. */
const LAYERS = [
  'packaging',
  'redis-cli',
  '.',
  'embedded',
  'cluster',
  'sentinel',
  'replication',
  'scripting',
  'persistence',
  'commands',
  'server',
  'keyspace',
  'types',
  'structures',
  'config',
  'lua',
  'protocol',
  'memory',
];

const files = readdirSync(SOURCE, { recursive: true }).filter((file) => file.endsWith('.ts'));
const layerOf = (file) => (file.includes(sep) ? file.split(sep)[0] : '.');
const importsOf = (file) =>
  [...readFileSync(join(SOURCE, file), 'utf8').matchAll(/ from '([^']+)';$/gm)].map(([, specifier]) => specifier);

test('imports between folders point down', () => {
  expect(files.filter((file) => !LAYERS.includes(layerOf(file)))).toEqual([]);
  const upward = files.flatMap((file) =>
    importsOf(file)
      .filter((specifier) => specifier.startsWith('.'))
      .map((specifier) => relative(SOURCE, join(SOURCE, dirname(file), specifier)))
      .filter((target) => LAYERS.indexOf(layerOf(target)) < LAYERS.indexOf(layerOf(file)))
      .map((target) => `${file} → ${target}`),
  );
  expect(upward).toEqual([]);
});

test("the source needs nothing but Node's standard library", () => {
  expect(files.flatMap(importsOf).filter((specifier) => !/^(\.|node:)/.test(specifier))).toEqual([]);
});
