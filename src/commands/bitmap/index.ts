import type { Core } from '../../server/core.js';

export function installBitmaps(_core: Core): void {}
