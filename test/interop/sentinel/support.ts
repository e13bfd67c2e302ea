import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fieldsOf } from '../../sentinel/support.js';
import { ChildProcess, freePort, RESPITE, ServerProcess } from '../../support/process.js';
import { RespClient } from '../../support/resp-client.js';
import { until } from '../../support/until.js';
import { test as base, REDIS_SERVER } from '../support/redis.js';

const PROGRAMS = { Respite: RESPITE, Redis: [REDIS_SERVER] };

/** A sentinel of either kind as a process, on the file as it is. */
class SentinelProcess extends ChildProcess {
  constructor(
    kind,
    readonly file,
    readonly port,
  ) {
    super([...PROGRAMS[kind], file, '--sentinel']);
  }

  async describe(subcommand) {
    const reply = await this.client.call(`SENTINEL ${subcommand} m`);
    return subcommand === 'MASTER' ? fieldsOf(reply) : reply.map(fieldsOf);
  }

  async masterPort() {
    return Number((await this.client.call('SENTINEL GET-MASTER-ADDR-BY-NAME m'))[1]);
  }
}

/** Starts servers and sentinels, each `Respite` or `Redis`, in folders of their own. */
class Deployment {
  processes = [];
  #folders = 0;

  constructor(readonly dir) {}

  async server(kind, ...flags) {
    const all = ['--save', '', '--repl-diskless-sync-delay', '0', ...flags.map(String)];
    const server = await ServerProcess.start(PROGRAMS[kind], this.#newFolder(), all);
    this.processes.push(server);
    return server;
  }

  async sentinel(kind, lines) {
    const folder = this.#newFolder();
    const file = join(folder, 'sentinel.conf');
    const port = await freePort();
    writeFileSync(file, [`port ${port}`, 'bind 127.0.0.1', `dir "${folder}"`, ...lines, ''].join('\n'));
    return this.resume(kind, { file, port });
  }

  /** Starts a sentinel on the file that another has left. */
  async resume(kind, { file, port }) {
    const sentinel = new SentinelProcess(kind, file, port);
    this.processes.push(sentinel);
    await until(() => !sentinel.running || sentinel.output.includes('Sentinel ID is'));
    if (!sentinel.running) throw new Error(`it did not start:\n${sentinel.output}`);
    sentinel.client = await RespClient.connect(port);
    return sentinel;
  }

  #newFolder() {
    const folder = join(this.dir, String(++this.#folders));
    mkdirSync(folder);
    return folder;
  }
}

export const test = base.extend({
  deployment: async ({ dir }, use) => {
    const deployment = new Deployment(dir);
    await use(deployment);
    for (const child of deployment.processes) await child.kill();
  },
});
