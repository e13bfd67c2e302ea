import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

let collect: (() => void) | undefined;

/**
 * Runs a full collection. A dropped buffer goes back to the system only then, and a server whose data
 * is outside the heap may otherwise not have one for days. With so small a heap it takes milliseconds.
 */
export function collectGarbage(): void {
  collect ??= globalThis.gc ?? exposeCollector();
  collect();
}

function exposeCollector(): () => void {
  setFlagsFromString('--expose-gc');
  const collector: () => void = runInNewContext('gc');
  setFlagsFromString('--no-expose-gc');
  return collector;
}
