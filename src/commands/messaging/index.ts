import type { Core } from '../../server/core.js';

export function installMessaging(_core: Core): void {}
