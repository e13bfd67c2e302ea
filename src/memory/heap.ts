import { getHeapStatistics } from 'node:v8';
import { collectGarbage } from './garbage-collection.js';

/** The part of V8's limit that is for new objects only, at most. V8 does not tell, and it grew after Node 20. */
const YOUNG_GENERATION_BYTES = (Number.parseInt(process.versions.node, 10) > 20 ? 192 : 48) * 1024 * 1024;
/** V8 itself gives up, and ends the process, when collections leave the heap more than 80% full. */
const COLLECT_ABOVE = 0.7;
const REFUSE_ABOVE = 0.6;

/** Whether the JavaScript heap has room for `bytes` more. Whatever a client can make grow there asks now and then. */
export function heapHasRoom(bytes: number): boolean {
  if (heapShare(bytes) < COLLECT_ABOVE) return true;
  // Only a collection tells live data from garbage.
  collectGarbage();
  return heapShare(bytes) <= REFUSE_ABOVE;
}

function heapShare(extraBytes: number): number {
  const { used_heap_size: used, heap_size_limit: limit } = getHeapStatistics();
  return (used + extraBytes) / Math.max(limit - YOUNG_GENERATION_BYTES, limit / 4);
}
