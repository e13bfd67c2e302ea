import type { Core } from '../../server/core.js';

export function installStreams(_core: Core): void {}
