import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort } from '../../support/process.js';
import { encode } from '../../support/resp-client.js';
import { test } from '../../support/server.js';

test('the scripts in an old AOF write also on a read-only replica', async ({ dir, start }) => {
  writeFileSync(join(dir, 'appendonly.aof'), encode(['EVAL', "redis.call('INCRBY', KEYS[1], 5)", 1, 'n']));
  const replica = await start('--appendonly', 'yes', '--replicaof', '127.0.0.1', String(await freePort()));
  await (await replica.connect()).expect('GET n', '5');
});
