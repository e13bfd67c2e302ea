/** Sixteen bytes, as redis-benchmark spells its keys. */
export function keyName(index: number): string {
  return `key:${String(index).padStart(12, '0')}`;
}
