import type { Core } from '../server/core.js';

export function installPersistence(_core: Core): void {}
