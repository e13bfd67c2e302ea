import type { Core } from '../../server/core.js';
import { listDebugActions } from './debug.js';
import { listEditCommands } from './edit.js';
import { moveCommands } from './move.js';
import { moveManyCommands } from './move-many.js';
import { popCommands } from './pop.js';
import { pushCommands } from './push.js';
import { listReadCommands } from './read.js';

export function installLists({ commands, debug }: Core): void {
  commands.add(pushCommands, popCommands, moveCommands, moveManyCommands, listReadCommands, listEditCommands);
  debug.add(listDebugActions);
}
