import type { Core } from '../../server/core.js';
import { stringAccessCommands } from './access.js';
import { counterCommands } from './counters.js';
import { lcsCommands } from './lcs.js';
import { stringPartCommands } from './parts.js';

export function installStrings({ commands }: Core): void {
  commands.add(stringAccessCommands, counterCommands, stringPartCommands, lcsCommands);
}
