import { NodeFlag, PacketType } from '../bus/packet.js';
import type { Environment } from './environment.js';
import type { Messenger } from './messenger.js';
import type { ClusterNode } from './node.js';
import { nodeTimeout } from './timing.js';
import type { Topology } from './topology.js';

/** In node timeouts: how long a report counts, and how long a failed master's replicas have to replace it. */
const REPORT_LIFETIME = 2;
const FAILOVER_GRACE = 2;

/** A node that stays silent is suspected. Once a majority of the masters suspects it, it has failed. */
export class FailureDetector {
  constructor(
    private readonly environment: Environment,
    private readonly topology: Topology,
    private readonly messenger: Messenger,
  ) {}

  tick(): void {
    const { topology } = this;
    const overdueSince = this.environment.now() - this.timeout;
    const suspects = topology
      .peers()
      .filter((node) => !node.isUnreachable && !node.is(NodeFlag.Handshake))
      // A pong may be stuck behind other traffic, so any packet is a sign of life.
      .filter((node) => node.pingSentAt > 0 && Math.max(node.pingSentAt, node.heardAt) < overdueSince);
    for (const node of suspects) {
      topology.flag(node, NodeFlag.Suspected, true);
      this.judge(node);
    }
    // Waiting for the next pings to carry the news would add up to half a node timeout to a failover.
    if (topology.myself.isVoter && suspects.some((node) => node.isVoter)) this.messenger.announce(topology.voters());
  }

  /** What a master's gossip says about a node. */
  hear(reporter: ClusterNode, node: ClusterNode, isUnreachable: boolean): void {
    const { log } = this.environment;
    if (!isUnreachable) {
      if (node.failureReports.delete(reporter))
        log.verbose(`Node ${reporter.label} reported node ${node.label} is back online.`);
      return;
    }
    if (!node.failureReports.has(reporter))
      log.verbose(`Node ${reporter.label} reported node ${node.label} as not reachable.`);
    node.failureReports.set(reporter, this.environment.now());
    this.judge(node);
  }

  /** Another node has seen the majority. */
  accept(sender: ClusterNode, node: ClusterNode | undefined): void {
    if (node === undefined || node.is(NodeFlag.Failed | NodeFlag.Myself)) return;
    this.environment.log.notice(`FAIL message received from ${sender.label} about ${node.label}`);
    this.markFailed(node);
  }

  answered(node: ClusterNode): void {
    const now = this.environment.now();
    node.pongReceivedAt = now;
    node.pingSentAt = 0;
    this.topology.flag(node, NodeFlag.Suspected, false);
    if (!node.is(NodeFlag.Failed) || (node.isVoter && now - node.failedAt <= FAILOVER_GRACE * this.timeout)) return;
    this.environment.log.notice(`Clear FAIL state for node ${node.label}: it is reachable again.`);
    this.topology.flag(node, NodeFlag.Failed, false);
  }

  /** The masters whose reports about the node have not lapsed. */
  reporters(node: ClusterNode): ClusterNode[] {
    const oldest = this.environment.now() - REPORT_LIFETIME * this.timeout;
    for (const [reporter, time] of node.failureReports) if (time < oldest) node.failureReports.delete(reporter);
    return [...node.failureReports.keys()];
  }

  private get timeout(): number {
    return nodeTimeout(this.environment.config);
  }

  private judge(node: ClusterNode): void {
    if (!node.is(NodeFlag.Suspected)) return;
    const { myself, quorum } = this.topology;
    if ([myself, ...this.reporters(node)].filter((witness) => witness.isVoter).length < quorum) return;
    this.environment.log.notice(`Marking node ${node.label} as failing (quorum reached).`);
    this.markFailed(node);
    this.messenger.broadcast({ type: PacketType.Fail, id: node.id });
  }

  private markFailed(node: ClusterNode): void {
    this.topology.flag(node, NodeFlag.Suspected, false);
    this.topology.flag(node, NodeFlag.Failed, true);
    node.failedAt = this.environment.now();
  }
}
