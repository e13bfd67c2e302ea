import { type Header, Mark, PacketType } from '../bus/packet.js';
import type { Environment } from './environment.js';
import type { Links } from './links.js';
import type { Messenger } from './messenger.js';
import type { ClusterNode } from './node.js';
import type { Topology } from './topology.js';

const TIME_LIMIT = 5000;
/** The master's pause outlasts the attempt, so that a win at the last moment loses no write. */
const PAUSE_TIME = 2 * TIME_LIMIT;

/**
 * CLUSTER FAILOVER, on both sides. The master stops taking writes and tells its offset; the replica stands
 * for election once it has caught up. So no acknowledged write is lost.
 */
export class ManualFailover {
  /** On the replica: whether it may stand although its master is up. */
  isReady = false;
  private endsAt = Infinity;
  /** On the replica: where its paused master's stream ends. */
  private finalOffset: number | undefined = undefined;
  /** On the master: the replica that is taking over. */
  private successor: ClusterNode | undefined = undefined;

  constructor(
    private readonly environment: Environment,
    private readonly topology: Topology,
    private readonly links: Links,
    private readonly messenger: Messenger,
  ) {}

  get isRunning(): boolean {
    return this.endsAt !== Infinity;
  }

  /** On the replica. With `force` the master is not asked. */
  request(force: boolean): void {
    this.end();
    this.endsAt = this.environment.now() + TIME_LIMIT;
    this.isReady = force;
    if (!force) this.messenger.send(this.links.to(this.topology.myself.leader), { type: PacketType.PauseRequest });
  }

  /** On the master. */
  grant(replica: ClusterNode): void {
    if (replica.master !== this.topology.myself) return;
    this.endsAt = this.environment.now() + PAUSE_TIME;
    this.successor = replica;
    this.messenger.isYielding = true;
    this.environment.log.notice(`Manual failover requested by replica ${replica.label}.`);
    this.environment.data.pauseWrites(true);
    this.messenger.ping(replica);
  }

  hear(sender: ClusterNode, { marks, offset }: Header): void {
    if (!this.isRunning || sender !== this.topology.myself.master || (marks & Mark.Paused) === 0) return;
    if (this.finalOffset === undefined) {
      this.environment.log.notice(`Received replication offset for paused master manual failover: ${offset}`);
    }
    this.finalOffset = offset;
    this.checkProgress();
  }

  tick(): void {
    if (this.environment.now() > this.endsAt) {
      this.environment.log.warning('Manual failover timed out.');
      this.end();
    }
    if (this.successor) this.messenger.ping(this.successor);
    this.checkProgress();
  }

  readonly end = (): void => {
    if (this.successor) this.environment.data.pauseWrites(false);
    this.messenger.isYielding = false;
    this.successor = undefined;
    this.finalOffset = undefined;
    this.isReady = false;
    this.endsAt = Infinity;
  };

  private checkProgress(): void {
    const { data, log } = this.environment;
    if (this.isReady || this.finalOffset !== data.offset || data.dataAge === Infinity) return;
    this.isReady = true;
    log.notice('All master replication stream processed, manual failover can start.');
  }
}
