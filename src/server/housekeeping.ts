import type { Config } from '../config/config.js';
import type { SettingName } from '../config/settings/index.js';
import { KeyspaceStatistics } from '../keyspace/database.js';
import type { Keyspace } from '../keyspace/keyspace.js';
import { Rehashing } from '../keyspace/rehashing.js';
import type { EncodingLimits } from '../structures/storage.js';
import type { Core } from './core.js';
import type { InfoFields } from './info.js';

const LIMIT_SETTINGS = {
  hashMaxListpackEntries: 'hash-max-listpack-entries',
  hashMaxListpackValue: 'hash-max-listpack-value',
  listMaxListpackSize: 'list-max-listpack-size',
  listCompressDepth: 'list-compress-depth',
  setMaxIntsetEntries: 'set-max-intset-entries',
  setMaxListpackEntries: 'set-max-listpack-entries',
  setMaxListpackValue: 'set-max-listpack-value',
  zsetMaxListpackEntries: 'zset-max-listpack-entries',
  zsetMaxListpackValue: 'zset-max-listpack-value',
  streamNodeMaxBytes: 'stream-node-max-bytes',
  streamNodeMaxEntries: 'stream-node-max-entries',
  hllSparseMaxBytes: 'hll-sparse-max-bytes',
  protoMaxBulkLen: 'proto-max-bulk-len',
} as const satisfies Record<keyof EncodingLimits, SettingName>;

/** How many keys are sampled for the average time to live in INFO. */
const TTL_SAMPLES = 100;

/** Ties the keyspace and the clients to the settings, the scheduler and INFO. */
export function installHousekeeping({ clients, config, debug, expiry, info, keyspace, scheduler }: Core): void {
  mirrorLimits(config, keyspace.storage.limits);
  scheduler.regularly(expiry);
  scheduler.regularly(new Rehashing(keyspace));
  keyspace.reclaimer.hasWork.listen(() => scheduler.request(keyspace.reclaimer));
  scheduler.every(1000, () => {
    clients.closeOverdue();
    clients.buffers.sweep();
  });

  info.add('Stats', () => ({
    expired_keys: keyspace.statistics.expiredKeys,
    expired_subkeys: keyspace.statistics.expiredFields,
    evicted_keys: keyspace.statistics.evictedKeys,
    keyspace_hits: keyspace.statistics.hits,
    keyspace_misses: keyspace.statistics.misses,
  }));
  info.add('Keyspace', () => databaseFields(keyspace));
  info.resetting.listen(() => {
    keyspace.statistics = new KeyspaceStatistics();
    keyspace.reclaimer.freedObjects = 0;
  });
  debug.add({
    'pause-cron': {
      syntax: '<0 | 1>',
      summary: 'With 1, periodic housekeeping stops.',
      arity: 3,
      run({ args, reply }) {
        scheduler.paused = !args.is(2, '0');
        reply.ok();
      },
    },
    'set-active-expire': {
      syntax: '<0 | 1>',
      summary: 'With 0, keys expire only when they are looked up.',
      arity: 3,
      run({ args, reply }) {
        expiry.enabled = !args.is(2, '0');
        reply.ok();
      },
    },
  });
}

function mirrorLimits(config: Config, limits: EncodingLimits): void {
  for (const field of Object.keys(LIMIT_SETTINGS) as (keyof EncodingLimits)[]) {
    config.watch(LIMIT_SETTINGS[field], (value) => {
      limits[field] = value;
    });
  }
}

function databaseFields({ databases }: Keyspace): InfoFields {
  const fields: Record<string, string> = {};
  for (const { index, size, table, now } of databases) {
    if (size === 0) continue;
    const { deadlines, fieldDeadlines } = table;
    const samples = Math.min(deadlines.size, TTL_SAMPLES);
    let average = 0;
    for (let sample = 0; sample < samples; sample++) {
      average += Math.max(0, deadlines.deadlineAt(Math.floor((sample * deadlines.size) / samples)) - now) / samples;
    }
    const expiring = `expires=${deadlines.size},avg_ttl=${BigInt(Math.round(average))}`;
    fields[`db${index}`] = `keys=${size},${expiring},subexpiry=${fieldDeadlines.size}`;
  }
  return fields;
}
