import type { Core } from '../../server/core.js';
import { countingCommands } from './counting.js';
import { diagnosticCommands } from './diagnostics.js';

export function installHyperLogLog({ commands }: Core): void {
  commands.add(countingCommands, diagnosticCommands);
}
