import type { Core } from '../../server/core.js';

export function installHashes(_core: Core): void {}
