import { type BusAddress, NodeFlag } from '../bus/packet.js';
import { SlotSet } from '../slot-set.js';

export const NO_ADDRESS: BusAddress = { ip: '', port: 0, otherPort: 0, busPort: 0 };

/**
 * A member of the cluster, as this node sees it. Whatever nodes.conf holds is changed through `Topology`.
 * Times are Unix milliseconds, and 0 for never.
 */
export class ClusterNode {
  hostname = '';
  nodename = '';
  /** Until the node says otherwise it is its ID, so that all agree on the shard of a Redis too old to say. */
  shardId: string;
  /** The version of its claim to its slots. The higher one wins. */
  configEpoch = 0n;
  readonly slots = new SlotSet();
  slotCount = 0;
  master: ClusterNode | undefined = undefined;
  readonly replicas = new Set<ClusterNode>();
  offset = 0;
  /** When the oldest unanswered ping was sent. */
  pingSentAt = 0;
  pongReceivedAt = 0;
  /** When any packet last came from it. */
  heardAt = 0;
  failedAt = 0;
  /** Who has said that it is unreachable, and when. */
  readonly failureReports = new Map<ClusterNode, number>();
  /** Redis 7.0 logs a warning for each extension but the host name. */
  knowsOnlyHostnames = false;

  constructor(
    public id: string,
    public flags: number,
    public address: BusAddress = NO_ADDRESS,
  ) {
    this.shardId = id;
  }

  /** Whether it has any of these flags. */
  is(flags: number): boolean {
    return (this.flags & flags) !== 0;
  }

  get isMaster(): boolean {
    return this.is(NodeFlag.Master);
  }

  /** Only masters with slots count towards a majority. */
  get isVoter(): boolean {
    return this.isMaster && this.slotCount > 0;
  }

  get isUnreachable(): boolean {
    return this.is(NodeFlag.Suspected | NodeFlag.Failed);
  }

  /** The node whose slots it serves: its master, or itself. */
  get leader(): ClusterNode {
    return this.master ?? this;
  }

  /** How the log names it. */
  get label(): string {
    return `${this.id} (${this.nodename})`;
  }
}
