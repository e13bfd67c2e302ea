import { expect, onTestFinished } from 'vitest';
import { startServer } from '../../src/index.js';
import { RespClient } from '../support/resp-client.js';
import { test as base } from '../support/server.js';
import { until } from '../support/until.js';

export const NOON = Date.UTC(2030, 0, 1, 12);

/** A server of the public API that is closed when the test ends, and must have logged no fault of its own. */
export async function embed(options = {}) {
  const faults = [];
  const logger = (_level, message) => message.startsWith('Unexpected exception') && faults.push(message);
  const server = await startServer({ logger, ...options });
  onTestFinished(async () => {
    await server.close();
    expect(faults).toEqual([]);
  });
  return server;
}

export const connect = (server) => RespClient.connect(server.port);

export const untilBlocked = (server, count = 1) =>
  until(() => server.call('INFO', 'clients').includes(`blocked_clients:${count}\r`));

/** Tests get an embedded `server`, a connection `redis` to it, and an empty `dir`. */
export const test = base.extend({
  server: async ({ dir: _dir }, use) => use(await embed()),
  redis: async ({ server }, use) => use(await connect(server)),
});
