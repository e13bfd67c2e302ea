import type { Core } from '../../server/core.js';
import { sortCommands } from './sort.js';

export function installSort({ access, commands }: Core): void {
  commands.add(sortCommands(access));
}
