import type { Core } from './core.js';
import { humanBytes } from './info.js';

export function installMemoryControl({ info, keyspace, scheduler }: Core): void {
  const { arena } = keyspace.storage;
  scheduler.every(1000, () => arena.trim());
  info.add('Memory', () => ({
    used_memory: arena.usedBytes,
    used_memory_human: humanBytes(arena.usedBytes),
    used_memory_rss: process.memoryUsage.rss(),
    lazyfree_pending_objects: keyspace.reclaimer.pendingObjects,
    lazyfreed_objects: keyspace.reclaimer.freedObjects,
  }));
}
