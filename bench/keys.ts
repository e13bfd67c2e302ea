import { VALUE } from './load.js';
import type { Server } from './server.js';

/** Sixteen bytes, as redis-benchmark spells its keys. */
export function keyName(index: number): string {
  return `key:${String(index).padStart(12, '0')}`;
}

/** Sets the first `count` keys, which is a multiple of ten. */
export function fillStrings({ client }: Server, count: number): Promise<void> {
  const pairs = (start: number): string[] => Array.from({ length: 10 }, (_, at) => [keyName(start + at), VALUE]).flat();
  return client.load(count / 10, (index) => ['MSET', ...pairs(index * 10)], 100);
}
