import { expect } from 'vitest';
import { ModelServer, SentinelMachine } from './machines.js';
import { Network } from './network.js';

export const DOWN_AFTER = 2000;
export const FAILOVER_TIMEOUT = 6000;

/**
 * Sentinels that have found each other and their servers. Whatever a test then does, it fails when
 * a sentinel votes twice in an epoch or before it has saved, or leads without a majority or as the second.
 */
export class World extends Network {
  /** The ID of the leader, by master and epoch. */
  leaders = new Map();
  #votes = new Map();

  /** `options` are further statements for each master, without its name. */
  constructor(seed, { sentinels = 3, replicas = 2, masters = 1, quorum = 2, options = {} } = {}) {
    super(seed);
    this.seed = seed;
    this.sets = Array.from({ length: masters }, () => {
      const master = new ModelServer(this, undefined);
      return [master, ...Array.from({ length: replicas }, () => new ModelServer(this, master))];
    });
    [this.master, ...this.replicas] = this.sets[0];
    const settings = { 'down-after-milliseconds': DOWN_AFTER, 'failover-timeout': FAILOVER_TIMEOUT, ...options };
    const statements = this.sets.flatMap(([{ ip, port }], index) => [
      ['monitor', `m${index}`, ip, String(port), String(quorum)],
      ...Object.entries(settings).map(([name, value]) => [name, `m${index}`, String(value)]),
    ]);
    const check = (machine, type, message) => this.#check(machine, type, message);
    this.sentinels = Array.from({ length: sentinels }, () => new SentinelMachine(this, statements, check));
    this.run(3000);
    for (const machine of this.sentinels) {
      expect(machine.savedState.groups.map((group) => [group.peers.length, group.replicas.length])).toEqual(
        this.sets.map(() => [sentinels - 1, replicas]),
      );
    }
  }

  /** Whether in each set one server is master, and all servers and sentinels that are up say so. */
  get hasConverged() {
    const sentinels = this.sentinels.filter(({ isUp }) => isUp);
    return this.sets.every((servers, index) => {
      const name = `m${index}`;
      const master = sentinels[0].master(name);
      return (
        master.isUp &&
        servers.every((server) => !server.isUp || server.master === (server === master ? undefined : master)) &&
        sentinels.every((machine) => machine.master(name) === master && !machine.group(name).failover)
      );
    });
  }

  converge(limit = 120_000) {
    expect(
      this.run(limit, () => this.hasConverged),
      `convergence with seed ${this.seed}`,
    ).toBe(true);
  }

  /** Runs until a sentinel reports an event of this type, and returns that sentinel. */
  until(type, limit = 60_000) {
    const reporter = () => this.sentinels.find((machine) => machine.has(type));
    expect(this.run(limit, reporter), `${type} with seed ${this.seed}`).toBe(true);
    return reporter();
  }

  #check(machine, type, message) {
    const claim = (holds, promise) => {
      if (!holds) throw new Error(`${promise}, with seed ${this.seed} at ${this.now} ms`);
    };
    if (type === '+vote-for-leader') {
      for (const { name, voteEpoch } of machine.savedState.groups) {
        const { leader, epoch } = machine.group(name).vote;
        claim(voteEpoch >= epoch, 'a vote is saved first');
        const ballot = `${name} ${epoch} ${machine.id}`;
        if (leader === undefined) continue;
        claim((this.#votes.get(ballot) ?? leader) === leader, 'one vote in an epoch');
        this.#votes.set(ballot, leader);
      }
    } else if (type === '+elected-leader') {
      const name = message.split(' ')[1];
      const { epoch, isForced } = machine.group(name).failover;
      const voters = this.sentinels.filter(({ id }) => this.#votes.get(`${name} ${epoch} ${id}`) === machine.id);
      claim(isForced || voters.length > this.sentinels.length / 2, 'a leader has a majority');
      claim(!this.leaders.has(`${name} ${epoch}`), 'one leader in an epoch');
      this.leaders.set(`${name} ${epoch}`, machine.id);
    }
  }
}
