import { execFileSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { ServerProcess } from '../../support/process.js';
import { test as base } from '../../support/server.js';

export const REDIS_SERVER = process.env.REDIS_SERVER ?? 'redis-server';

/** The peer's major and minor version, such as 7.0. Debian's lacks what 7.2 and 7.4 changed. */
export const REDIS_RELEASE = Number(/v=(\d+\.\d+)/.exec(execFileSync(REDIS_SERVER, ['--version']).toString())[1]);

/** Tests also get `peer`, a real Redis with a folder of its own, and `startPeer(dir, ...flags)`. */
export const test = base.extend({
  // Depending on `dir` makes the servers stop before it is removed.
  startPeer: async ({ dir: _dir }, use) => {
    const peers = [];
    await use(async (dir, ...flags) => {
      mkdirSync(dir, { recursive: true });
      peers.push(
        await ServerProcess.start([REDIS_SERVER], dir, ['--save', '', '--enable-debug-command', 'yes', ...flags]),
      );
      return peers.at(-1);
    });
    for (const peer of peers) await peer.kill();
  },
  peer: async ({ dir, startPeer }, use) => use(await startPeer(join(dir, 'peer'))),
});
