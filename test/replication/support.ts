import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect } from 'vitest';
import { RespClient } from '../support/resp-client.js';
import { test as base } from '../support/server.js';
import { until } from '../support/until.js';

export const SOME_ID = 'a'.repeat(40);

export function untilInfo(redis, field, value) {
  return until(async () => (await redis.info(field)) === String(value));
}

export function untilLogged({ logLines }, text) {
  return until(() => logLines.some((line) => line.includes(text)));
}

/** Waits until each replica is linked and at its master's position. They are connections, to Respite or Redis. */
export async function untilInSync(master, ...replicas) {
  const position = async (redis) =>
    /master_replid:(\w+).*master_repl_offset:(\d+)/s
      .exec(await redis.call('INFO replication'))
      .slice(1)
      .join();
  for (const replica of replicas) {
    await until(
      async () =>
        (await replica.info('master_link_status')) === 'up' && (await position(replica)) === (await position(master)),
    );
  }
}

export async function expectSameData(master, ...replicas) {
  await untilInSync(master, ...replicas);
  for (const replica of replicas) expect(await replica.call('DEBUG DIGEST')).toBe(await master.call('DEBUG DIGEST'));
}

/** The counts of full syncs, and of partial ones that were accepted. */
export async function syncCounts(redis) {
  return { full: Number(await redis.info('sync_full')), partial: Number(await redis.info('sync_partial_ok')) };
}

/** Takes a snapshot that is framed by its length off a bare connection. */
export async function takeSnapshot(link) {
  const [header, size] = await until(() => /^\n*\$(\d+)\r\n/.exec(link.received));
  const end = header.length + Number(size);
  await until(() => link.received.length >= end);
  const snapshot = link.received.slice(header.length, end);
  link.received = link.received.slice(end);
  return snapshot;
}

/** A bare connection that has been through a full sync, and now gets the stream. */
export async function bareReplica(server) {
  const link = await server.connect();
  const [, id, offset] = (await link.call('PSYNC ? -1')).split(' ');
  const snapshot = await takeSnapshot(link);
  await until(async () => !/send_bulk/.test(await server.redis.call('INFO replication')));
  return Object.assign(link, { id, offset: Number(offset), snapshot });
}

/** A master whose every byte the test chooses. */
class ScriptedMaster {
  #accepted = [];
  #sockets = [];
  #listener = createServer((socket) => {
    this.#sockets.push(socket);
    this.#accepted.push(new RespClient(socket));
  });

  async listen() {
    await once(this.#listener.listen(0, '127.0.0.1'), 'listening');
    this.port = this.#listener.address().port;
  }

  /** The next replica's connection, once it has sent PSYNC, which is its `request`. */
  async accept() {
    const link = await until(() => this.#accepted.shift());
    for (link.request = await link.read(); link.request[0] !== 'PSYNC'; link.request = await link.read())
      link.write('+OK\r\n');
    return link;
  }

  close() {
    this.#listener.close();
    for (const socket of this.#sockets) socket.destroy();
  }
}

/** `node(...flags)` starts a server in a folder of its own, with `redis`, a connection; `replicaOf` also links it. */
export const test = base.extend({
  node: async ({ dir, start }, use) => {
    let count = 0;
    await use(async (...flags) => {
      const folder = join(dir, `node-${count++}`);
      mkdirSync(folder);
      const server = await start('--dir', folder, '--repl-diskless-sync-delay', '0', '--hz', '100', ...flags);
      return Object.assign(server, { folder: server.core.config.get('dir'), redis: await server.connect() });
    });
  },
  replicaOf: async ({ node }, use) =>
    use(async (master, ...flags) => {
      const replica = await node('--replicaof', '127.0.0.1', String(master.port), ...flags);
      await untilInSync(master.redis, replica.redis);
      return replica;
    }),
  master: async ({ node }, use) => use(await node()),
  replica: async ({ master, replicaOf }, use) => use(await replicaOf(master)),
  // biome-ignore lint/correctness/noEmptyPattern: vitest finds a fixture's dependencies in this pattern
  scripted: async ({}, use) => {
    const master = new ScriptedMaster();
    await master.listen();
    await use(master);
    master.close();
  },
});
