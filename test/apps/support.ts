import { createRequire } from 'node:module';
import { join } from 'node:path';
import { inject } from 'vitest';
import { test as base } from '../support/server.js';

/** Loads one of the installed applications. */
export const load = createRequire(join(inject('applications'), 'package.json'));

/** Tests get the server's `address`, and `own(thing)`, which closes the thing before the server stops. */
export const test = base.extend({
  address: async ({ server }, use) => use({ host: '127.0.0.1', port: server.port }),
  own: async ({ server: _server }, use) => {
    const things = [];
    await use((thing) => {
      things.push(thing);
      return thing;
    });
    for (const thing of things.reverse()) await (thing.close ? thing.close() : thing.quit());
  },
});
