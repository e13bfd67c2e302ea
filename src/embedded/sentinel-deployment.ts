import { Config } from '../config/config.js';
import { monotonic, setTimeout } from '../keyspace/clock.js';
import { quote, textToBytes } from '../protocol/quoting.js';
import type { Group } from '../sentinel/group.js';
import type { Timing } from '../sentinel/timing.js';
import type { LogSink } from '../server/log.js';
import type { SentinelDeployment, SentinelOptions, Server } from './api.js';
import { Instance } from './instance.js';
import { callHost } from './interceptor.js';
import { SentinelInstance } from './sentinel-instance.js';
import { EmbeddedServer } from './server.js';

const HOST = '127.0.0.1';
const SENTINEL_COUNT = 3;
const QUORUM = 2;
const DOWN_AFTER = 500;
const FAILOVER_TIMEOUT = 2000;
/**
 * Short periods, for tests. The host's own code can stall all servers at once; a stall that is long enough
 * to look like a dead master also tilts the sentinels, and so causes no failover.
 */
const TIMING: Partial<Timing> = {
  'ping-period': 100,
  'ask-period': 100,
  'publish-period': 100,
  'info-period': 200,
  'tilt-trigger': DOWN_AFTER - 100,
  'tilt-period': 200,
};
const POLL_INTERVAL = 10;
const LONGEST_WAIT = 30_000;
const OPTION_NAMES: readonly string[] = ['name', 'replicas', 'config', 'logger'] satisfies (keyof SentinelOptions)[];

function checkOptions(options: SentinelOptions): void {
  const unknown = Object.keys(options).find((name) => !OPTION_NAMES.includes(name));
  if (unknown !== undefined) throw new TypeError(`There is no option '${unknown}'`);
  const { logger, name = 'mymaster', replicas = 1 } = options;
  if (typeof name !== 'string' || !/^[^\s,]+$/.test(name)) throw new TypeError('`name` must be a word without commas');
  if (!Number.isInteger(replicas) || replicas < 1) throw new TypeError('`replicas` must be an integer of at least 1');
  if (logger !== undefined && typeof logger !== 'function') throw new TypeError('`logger` must be a function');
}

/** What `startSentinel` gives. Like a server, it keeps its state in `#` fields, out of a test runner's sight. */
export class EmbeddedDeployment implements SentinelDeployment {
  readonly name: string;
  readonly #options: SentinelOptions;
  readonly #servers: EmbeddedServer[] = [];
  /** The servers that are up. */
  readonly #running = new Set<EmbeddedServer>();
  readonly #sentinels: SentinelInstance[] = [];
  #isClosed = false;

  constructor(options: SentinelOptions) {
    checkOptions(options);
    this.name = options.name ?? 'mymaster';
    this.#options = options;
  }

  get servers(): readonly Server[] {
    return [...this.#servers];
  }

  get sentinels(): { host: string; port: number }[] {
    return this.#sentinels.map(({ port }) => ({ host: HOST, port }));
  }

  get master(): EmbeddedServer {
    const [latest] = this.#groups.sort((a, b) => b.configEpoch - a.configEpoch);
    const master = this.#servers.find(({ port }) => port === latest?.announcedMaster.address.port);
    if (!master) throw new Error('The sentinels are not running');
    return master;
  }

  /** If it rejects, nothing is left behind. */
  async start(): Promise<void> {
    try {
      const master = await this.#startServer(undefined);
      for (let left = this.#options.replicas ?? 2; left > 0; left--) await this.#startServer(master);
      for (let left = SENTINEL_COUNT; left > 0; left--) await this.#startSentinel(master);
      await this.#untilSettled();
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  async failover(): Promise<Server> {
    const canTakeOver = (server: EmbeddedServer): boolean =>
      server !== this.master && server.instance.core.config.get('replica-priority') !== 0;
    await this.#untilSettled();
    if (![...this.#running].some(canTakeOver)) throw new Error('There is no replica that could take over');
    this.master.instance.core.lifecycle.stop();
    await this.#untilSettled();
    return this.master;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    for (const { core } of this.#sentinels) core.lifecycle.stop();
    await Promise.all(this.#servers.map((server) => server.close()));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** The view of each sentinel that still watches the master. */
  get #groups(): Group[] {
    return this.#sentinels.flatMap(({ sentinel }) => sentinel.groups.get(textToBytes(this.name)) ?? []);
  }

  async #startServer(master: Server | undefined): Promise<EmbeddedServer> {
    const { config } = this.#options;
    const replicaof = master && `${HOST} ${master.port}`;
    const settings = { 'repl-diskless-sync-delay': 0, masterauth: config?.requirepass, ...config, replicaof };
    const server: EmbeddedServer = new EmbeddedServer({ host: HOST, port: 0, config: settings }, (options) => {
      const instance = new Instance(options);
      this.#running.add(server);
      instance.core.lifecycle.stopping.listen(() => this.#running.delete(server));
      return instance;
    });
    this.#servers.push(server);
    await server.start();
    return server;
  }

  async #startSentinel(master: EmbeddedServer): Promise<void> {
    const { logger } = this.#options;
    const settings = master.instance.core.config;
    const name = quote(textToBytes(this.name));
    const config = new Config();
    config.set([['bind', HOST]]);
    for (const line of [
      `monitor ${name} ${HOST} ${master.port} ${QUORUM}`,
      `down-after-milliseconds ${name} ${DOWN_AFTER}`,
      `failover-timeout ${name} ${FAILOVER_TIMEOUT}`,
      `parallel-syncs ${name} ${this.#servers.length}`,
      `auth-user ${name} ${quote(settings.get('masteruser'))}`,
      `auth-pass ${name} ${quote(settings.get('masterauth'))}`,
    ]) {
      config.set([['sentinel', line]]);
    }
    const log: LogSink = (level, message) => logger && callHost(() => logger(level, message));
    const instance = new SentinelInstance({ config, log, anyPort: true });
    Object.assign(instance.sentinel.timing, TIMING);
    this.#sentinels.push(instance);
    await instance.start();
  }

  /** Whether every sentinel knows the others, and has seen each running replica linked to one running master. */
  #isSettled(): boolean {
    const { master } = this;
    const replicas = [...this.#running].filter((server) => server !== master);
    const follows = (group: Group, { port }: Server): boolean =>
      group.replicas.some(
        (replica) =>
          replica.address.port === port && !replica.isDown && replica.follows(group.master) && replica.report.isLinkUp,
      );
    return (
      this.#running.has(master) &&
      this.#groups.every(
        (group) =>
          group.master.address.port === master.port &&
          group.failover === undefined &&
          group.peers.length === SENTINEL_COUNT - 1 &&
          replicas.every((replica) => follows(group, replica)),
      )
    );
  }

  async #untilSettled(): Promise<void> {
    const deadline = monotonic() + LONGEST_WAIT;
    while (this.#isClosed || !this.#isSettled()) {
      if (this.#isClosed) throw new Error('The deployment is closed');
      if (monotonic() > deadline) throw new Error('The sentinels and servers did not settle on a master');
      await new Promise((resolve) => setTimeout(resolve, POLL_INTERVAL));
    }
  }
}
