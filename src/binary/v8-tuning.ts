import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';
import type { Core } from '../server/core.js';

/** Both halves together. Scripts, which allocate the most, would pay for a smaller one in scavenges. */
const MAX_YOUNG_BYTES = 8 * 1024 * 1024;

/**
 * Sets V8 up for a process that is one server. Code caches, ours and Node's own, are good only under
 * the flags that they were made with, so this comes once the code is loaded.
 */
export function tuneV8(core: Core): void {
  tuneCompiler();
  limitYoungGeneration(core);
}

/**
 * Lets V8 tell apart the views of all types, where it would give up at four, and inline more of a
 * command's path. Each saves about a tenth of a command's CPU time. Compiling the larger functions leaves
 * the process about 4 MB larger.
 */
function tuneCompiler(): void {
  setFlagsFromString('--max-valid-polymorphic-map-count=10');
  // Otherwise the path of a hit is left as calls, in a lookup that has so far seen mostly misses.
  setFlagsFromString('--min-inlining-frequency=0.01');
  setFlagsFromString('--max-inlined-bytecode-size-cumulative=4000');
  setFlagsFromString('--max-inlined-bytecode-size-absolute=20000');
  // The loops on that path are short, and a second copy of each costs more than it saves.
  setFlagsFromString('--no-turbo-loop-peeling');
}

/**
 * V8 doubles the young generation whenever its size in objects has survived, however long that took, so
 * clients that come and go would take it to 32 MB or more. Its limit is fixed at start; its factor is not.
 */
function limitYoungGeneration({ scheduler }: Core): void {
  if (/semi[-_]space/.test(`${process.execArgv} ${process.env.NODE_OPTIONS}`)) return;
  let mayGrow = true;
  scheduler.every(1000, () => {
    const young = getHeapSpaceStatistics().find((space) => space.space_name === 'new_space');
    const isSmall = (young?.space_size ?? 0) <= MAX_YOUNG_BYTES / 2;
    if (isSmall !== mayGrow) setFlagsFromString(`--semi-space-growth-factor=${isSmall ? 2 : 1}`);
    mayGrow = isSmall;
  });
}
