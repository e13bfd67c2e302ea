import type { Core } from '../../server/core.js';

export function installSort(_core: Core): void {}
