import type { Core } from '../../server/core.js';
import { positionCommands } from './positions.js';
import { searchCommands } from './searches.js';

export function installGeo({ commands }: Core): void {
  commands.add(positionCommands, searchCommands);
}
