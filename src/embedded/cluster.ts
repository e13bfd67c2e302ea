import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Topology } from '../cluster/state/topology.js';
import { monotonic, setTimeout } from '../keyspace/clock.js';
import { Slice } from '../memory/slice.js';
import { SLOT_COUNT, slotOf } from '../structures/hash-slot.js';
import type { Cluster, ClusterOptions, Server } from './api.js';
import { Instance } from './instance.js';
import { EmbeddedServer } from './server.js';

const OPTION_NAMES: readonly string[] = [
  'masters',
  'replicas',
  'port',
  'host',
  'config',
  'logger',
] satisfies (keyof ClusterOptions)[];
/** A failover takes about three seconds, and a replica's first copy is not put off. */
const DEFAULTS = { 'cluster-node-timeout': 2000, 'repl-diskless-sync-delay': 0 };
const POLL_INTERVAL = 2;
const MIN_PATIENCE = 30_000;
/** In node timeouts: enough for an election that has to be repeated. */
const PATIENCE = 10;

function countOf(name: string, count: number, min: number): number {
  if (Number.isInteger(count) && count >= min && count <= SLOT_COUNT) return count;
  throw new TypeError(`\`${name}\` must be an integer from ${min} to ${SLOT_COUNT}`);
}

/** Who follows whom and who owns what, as text that is the same on nodes that agree. */
function layoutOf({ nodes }: Topology): string {
  return Array.from(nodes.values(), (node) => `${node.id} ${node.master?.id} ${node.slots.ranges().join(' ')}`)
    .sort()
    .join('\n');
}

/** One server of the cluster, and its latest run. */
class Member {
  readonly server: EmbeddedServer;
  private instance: Instance | undefined = undefined;

  constructor({ config = {}, host, logger, port = 0 }: ClusterOptions, index: number) {
    const dir = config.dir === undefined ? undefined : join(String(config.dir), `node-${index}`);
    if (dir !== undefined) mkdirSync(dir, { recursive: true });
    this.server = new EmbeddedServer(
      {
        host,
        port: port && port + index,
        config: { ...DEFAULTS, ...config, dir, 'cluster-enabled': true },
        logger: logger && ((level, message) => logger(level, message, index)),
      },
      (options) => {
        this.instance = new Instance(options);
        return this.instance;
      },
    );
  }

  get isRunning(): boolean {
    return this.instance?.core.lifecycle.isStopped === false;
  }

  /** Throws unless it is running. */
  get topology(): Topology {
    return this.server.instance.topology as Topology;
  }

  get isInSync(): boolean {
    return this.server.instance.replication.linkDownFor === 0;
  }
}

/** The public `Cluster`. As in `EmbeddedServer`, its state is in `#` fields. */
export class EmbeddedCluster implements Cluster {
  readonly nodes: readonly Server[];
  readonly #members: readonly Member[];
  readonly #masters: number;

  constructor(options: ClusterOptions) {
    const unknown = Object.keys(options).find((name) => !OPTION_NAMES.includes(name));
    if (unknown !== undefined) throw new TypeError(`There is no option '${unknown}'`);
    if (options.logger !== undefined && typeof options.logger !== 'function')
      throw new TypeError('`logger` must be a function');
    this.#masters = countOf('masters', options.masters ?? 3, 1);
    const length = this.#masters * (1 + countOf('replicas', options.replicas ?? 0, 0));
    this.#members = Array.from({ length }, (_none, index) => new Member(options, index));
    this.nodes = this.#members.map(({ server }) => server);
  }

  /** If it rejects, nothing is left running. */
  async start(): Promise<void> {
    try {
      const starts = await Promise.allSettled(this.#members.map(({ server }) => server.start()));
      for (const start of starts) if (start.status === 'rejected') throw start.reason;
      await this.#form();
      await this.ready();
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  masterOf(key: string | Uint8Array): Server {
    const slot = slotOf(Slice.of(Buffer.from(key)));
    const claimants = this.#running.filter(({ topology }) => topology.owners[slot] === topology.myself);
    if (claimants.length === 0) throw new Error(`No running node has slot ${slot}`);
    return claimants.reduce((a, b) => (a.topology.myself.configEpoch > b.topology.myself.configEpoch ? a : b)).server;
  }

  async stop(node: Server): Promise<void> {
    const member = this.#members.find(({ server }) => server === node);
    if (member === undefined) throw new TypeError('That is not a node of this cluster');
    if (member.isRunning) member.server.instance.core.lifecycle.stop();
  }

  ready(): Promise<void> {
    return this.#until(() => {
      const running = this.#running;
      const ids = new Set(running.map(({ topology }) => topology.myself.id));
      return (
        running.every(
          ({ topology, isInSync }) => isInSync && topology.isUp && topology.voters().every(({ id }) => ids.has(id)),
        ) && new Set(running.map(({ topology }) => layoutOf(topology))).size === 1
      );
    });
  }

  async close(): Promise<void> {
    await Promise.all(this.nodes.map((node) => node.close()));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  get #running(): Member[] {
    return this.#members.filter((member) => member.isRunning);
  }

  /** Nodes that have come back from their files keep their roles, and only learn each other's addresses. */
  async #form(): Promise<void> {
    const members = this.#members;
    const masters = members.slice(0, this.#masters);
    const isNew = members.every(({ topology }) => topology.assignedCount === 0);
    const bound = (index: number): number => Math.round((index * SLOT_COUNT) / masters.length);
    for (const [index, { server, topology }] of members.entries()) {
      if (isNew) server.call('CLUSTER', 'SET-CONFIG-EPOCH', index + 1);
      if (isNew && index < masters.length) server.call('CLUSTER', 'ADDSLOTSRANGE', bound(index), bound(index + 1) - 1);
      const { port, busPort } = topology.myself.address;
      // Meeting all at once saves waiting for gossip.
      for (const other of members.slice(0, index)) other.server.call('CLUSTER', 'MEET', server.host, port, busPort);
    }
    await this.#until(() =>
      members.every((one) => members.every(({ topology }) => one.topology.member(topology.myself.id))),
    );
    for (const [index, { server }] of members.slice(isNew ? masters.length : members.length).entries()) {
      server.call('CLUSTER', 'REPLICATE', masters[index % masters.length].topology.myself.id);
    }
  }

  async #until(condition: () => boolean): Promise<void> {
    const startedAt = monotonic();
    while (!condition()) {
      const [member] = this.#running;
      if (member === undefined) throw new Error('No node of the cluster is running');
      const patience = Math.max(
        MIN_PATIENCE,
        PATIENCE * member.server.instance.core.config.get('cluster-node-timeout'),
      );
      if (monotonic() - startedAt > patience) throw new Error(`The cluster is not ready after ${patience} ms`);
      await new Promise((resolve) => setTimeout(resolve, POLL_INTERVAL));
    }
  }
}
