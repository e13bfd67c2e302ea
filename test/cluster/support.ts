import { expect } from 'vitest';
import { startCluster } from '../../src/index.js';
import { RespClient } from '../support/resp-client.js';
import { test as base } from '../support/server.js';

/** Of two masters, the first has the slot of `bar` and the second that of `foo`. */
export const SLOTS = { bar: 5061, foo: 12_182 };

/**
 * Tests get `form(options)`, which starts a cluster and gives `{ cluster, clients, ids, addresses }`, each in the
 * order of the nodes, and `connect(node)` for further connections.
 */
export const test = base.extend({
  // biome-ignore lint/correctness/noEmptyPattern: vitest finds a fixture's dependencies in this pattern
  connect: async ({}, use) => {
    const clients = [];
    await use(async ({ port }) => clients[clients.push(await RespClient.connect(port)) - 1]);
    for (const client of clients) client.close();
  },
  form: async ({ connect, dir: _dir }, use) => {
    const clusters = [];
    const faults = [];
    await use(async (options) => {
      const logger = (_level, message) => message.startsWith('Unexpected exception') && faults.push(message);
      const cluster = await startCluster({ masters: 2, logger, ...options });
      clusters.push(cluster);
      return {
        cluster,
        clients: await Promise.all(cluster.servers.map(connect)),
        ids: cluster.servers.map((node) => node.call('CLUSTER', 'MYID')),
        addresses: cluster.servers.map(({ host, port }) => `${host}:${port}`),
      };
    });
    for (const cluster of clusters) await cluster.close();
    expect(faults).toEqual([]);
  },
});
