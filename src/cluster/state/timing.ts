import type { Config } from '../../config/config.js';

/** Milliseconds between the ticks of a node. */
export const TICK_INTERVAL = 100;

/** `cluster-node-timeout`, but long enough for a ping of one tick to be answered by the next. */
export function nodeTimeout(config: Config): number {
  return Math.max(config.get('cluster-node-timeout'), 3 * TICK_INTERVAL);
}
