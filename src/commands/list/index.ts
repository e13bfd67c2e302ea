import type { Core } from '../../server/core.js';

export function installLists(_core: Core): void {}
