import type { Core } from '../../server/core.js';
import { setAlgebraCommands } from './algebra.js';
import { setMemberCommands } from './members.js';
import { setRandomCommands } from './random.js';

export function installSets({ commands }: Core): void {
  commands.add(setMemberCommands, setRandomCommands, setAlgebraCommands);
}
