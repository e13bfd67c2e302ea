import type { Core } from '../../server/core.js';

export function installGeo(_core: Core): void {}
