import type { Core } from '../../server/core.js';

export function installSets(_core: Core): void {}
