import { expireNextFields } from '../../keyspace/field-expiry.js';
import type { Core } from '../../server/core.js';
import { fieldAccessCommands } from './access.js';
import { combinedFieldCommands } from './combined.js';
import { fieldCounterCommands } from './counters.js';
import { fieldExpiryCommands } from './expiry.js';
import { fieldListingCommands } from './listing.js';

export function installHashes({ commands, expiry }: Core): void {
  commands.add(
    fieldAccessCommands,
    fieldCounterCommands,
    fieldListingCommands,
    fieldExpiryCommands,
    combinedFieldCommands,
  );
  expiry.kinds.push(expireNextFields);
}
