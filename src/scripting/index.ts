import type { Core } from '../server/core.js';

export function installScripting(_core: Core): void {}
