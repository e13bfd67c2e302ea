import type { Core } from '../../server/core.js';

export function installHyperLogLog(_core: Core): void {}
