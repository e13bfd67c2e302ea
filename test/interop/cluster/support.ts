import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { ChildProcess, freePort, RESPITE, ServerProcess } from '../../support/process.js';
import { until } from '../../support/until.js';
import { test as base, REDIS_RELEASE, REDIS_SERVER } from '../support/redis.js';

export const PROGRAMS = { respite: RESPITE, redis: [REDIS_SERVER] };
export const NODE_TIMEOUT = 1000;

/** Runs a tool to its end, and returns what it printed. */
export async function run(...words) {
  const tool = new ChildProcess(words.map(String));
  expect(await tool.exited, tool.output).toBe(0);
  return tool.output;
}

export function manage(...words) {
  return run('redis-cli', '--cluster', ...words, '--cluster-yes');
}

/** Each range of slots with its master, as text. */
async function ownersSeenBy({ redis }) {
  return (await redis.call('CLUSTER SLOTS')).map(([first, last, master]) => `${first}-${last} ${master[2]}`).join();
}

/** Waits until the nodes know each other, agree on the owners, and are up. */
export function untilAgreed(nodes) {
  return until(async () => {
    const lists = await Promise.all(nodes.map(({ redis }) => redis.call('CLUSTER NODES')));
    const infos = await Promise.all(nodes.map(({ redis }) => redis.call('CLUSTER INFO')));
    return (
      lists.every((list) => !list.includes('handshake') && nodes.every(({ id }) => list.includes(id))) &&
      infos.every((info) => info.startsWith('cluster_state:ok')) &&
      new Set(await Promise.all(nodes.map(ownersSeenBy))).size === 1
    );
  });
}

export function untilFollowing(replica, master) {
  return until(
    async () =>
      (await replica.redis.info('master_port')) === String(master.port) &&
      (await replica.redis.info('master_link_status')) === 'up',
  );
}

/** Tests get `startNode(kind, folder?)`: a process with a connection `redis`, an `id`, an `address` and a `meet` command. */
export const test = base.extend({
  startNode: async ({ dir }, use) => {
    const nodes = [];
    let count = 0;
    await use(async (kind, folder = join(dir, `node-${count++}`)) => {
      mkdirSync(folder, { recursive: true });
      const busPort = await freePort();
      const settings = {
        'cluster-enabled': 'yes',
        'cluster-port': busPort,
        'cluster-node-timeout': NODE_TIMEOUT,
        'repl-diskless-sync-delay': 0,
        save: '',
      };
      if (kind === 'respite' && REDIS_RELEASE < 7.2) settings['rdb-version'] = 10;
      const flags = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, String(value)]);
      const node = await ServerProcess.start(PROGRAMS[kind], folder, flags);
      nodes.push(node);
      const redis = await node.connect();
      const meet = `CLUSTER MEET 127.0.0.1 ${node.port} ${busPort}`;
      return Object.assign(node, {
        folder,
        redis,
        meet,
        id: await redis.call('CLUSTER MYID'),
        address: `127.0.0.1:${node.port}`,
      });
    });
    for (const node of nodes) await node.kill();
    for (const node of nodes) expect(node.output).not.toMatch(/Unexpected exception|malformed packet|Received invalid/);
  },
});
