import type { Core } from '../../server/core.js';

export function installSortedSets(_core: Core): void {}
