import type { Core } from '../../server/core.js';
import { algebraCommands } from './algebra.js';
import { lookupCommands } from './lookups.js';
import { popCommands } from './pops.js';
import { rangeCommands } from './ranges.js';
import { samplingCommands } from './sampling.js';
import { updateCommands } from './updates.js';

export function installSortedSets({ commands }: Core): void {
  commands.add(updateCommands, lookupCommands, rangeCommands, popCommands, samplingCommands, algebraCommands);
}
