import { getHeapStatistics } from 'node:v8';
import { heapHasRoom } from '../memory/heap.js';
import { FatalError } from './values.js';

/**
 * Ends the running script unless the JavaScript heap has room for `bytes` more. The error cannot be
 * caught, since a script that caught it could go on allocating.
 */
export function requireHeap(bytes: number): void {
  if (!heapHasRoom(bytes)) throw new FatalError('not enough memory');
}

export function heapBytes(): number {
  return getHeapStatistics().used_heap_size;
}
