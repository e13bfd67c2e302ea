import type { Core } from '../../server/core.js';
import { databaseCommands } from './databases.js';
import { keyDebugActions } from './debug.js';
import { expiryCommands } from './expiry.js';
import { keyInspectionCommands } from './inspect.js';
import { keyCommands } from './manage.js';

export function installKeys({ commands, debug }: Core): void {
  commands.add(keyCommands, keyInspectionCommands, expiryCommands, databaseCommands);
  debug.add(keyDebugActions);
}
