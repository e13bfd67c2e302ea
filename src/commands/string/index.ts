import type { Core } from '../../server/core.js';
import { stringAccessCommands } from './access.js';
import { boundedCounterCommands } from './bounded-counter.js';
import { comparisonCommands } from './comparison.js';
import { counterCommands } from './counters.js';
import { lcsCommands } from './lcs.js';
import { stringPartCommands } from './parts.js';

export function installStrings({ commands }: Core): void {
  commands.add(
    stringAccessCommands,
    comparisonCommands,
    counterCommands,
    boundedCounterCommands,
    stringPartCommands,
    lcsCommands,
  );
}
