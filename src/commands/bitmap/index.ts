import type { Core } from '../../server/core.js';
import { bitfieldCommands } from './bitfield.js';
import { bitOperationCommands } from './bitop.js';
import { bitCommands } from './bits.js';

export function installBitmaps({ commands }: Core): void {
  commands.add(bitCommands, bitOperationCommands, bitfieldCommands);
}
