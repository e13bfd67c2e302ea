import { type Header, type Heartbeat, NodeFlag, type Rumour } from '../bus/packet.js';
import type { Environment } from './environment.js';
import type { FailureDetector } from './failure-detector.js';
import { FORGET_TIME, type Membership } from './membership.js';
import type { ClusterNode } from './node.js';
import type { Topology } from './topology.js';

/** How far another node's clock may be ahead for its times to be believed, in milliseconds. */
const CLOCK_TOLERANCE = 500;

/** Takes in what a member's heartbeat says about itself and about others. */
export class Gossip {
  constructor(
    private readonly environment: Environment,
    private readonly topology: Topology,
    private readonly membership: Membership,
    private readonly detector: FailureDetector,
  ) {}

  absorb(sender: ClusterNode, header: Header, heartbeat: Heartbeat): void {
    const { topology } = this;
    topology.flag(sender, NodeFlag.NoFailover, (header.flags & NodeFlag.NoFailover) !== 0);
    topology.update(sender, 'hostname', heartbeat.hostname);
    topology.update(sender, 'nodename', heartbeat.nodename);
    sender.knowsOnlyHostnames = heartbeat.shardId === undefined;
    if (heartbeat.shardId !== undefined && sender.master === undefined) topology.setShard(sender, heartbeat.shardId);
    for (const rumour of heartbeat.rumours) {
      const node = topology.nodes.get(rumour.id);
      if (node === undefined) this.membership.introduce(rumour.id, rumour.flags, rumour.address);
      else if (node !== topology.myself && node !== sender) this.weigh(sender, node, rumour);
    }
    for (const { id, seconds } of heartbeat.forgotten) {
      const node = topology.member(id);
      if (node === undefined || node === topology.myself || node === topology.myself.master) continue;
      this.membership.forget(node, Math.min(seconds * 1000, FORGET_TIME));
    }
  }

  private weigh(sender: ClusterNode, node: ClusterNode, rumour: Rumour): void {
    const isUnreachable = (rumour.flags & (NodeFlag.Suspected | NodeFlag.Failed)) !== 0;
    if (sender.isMaster) this.detector.hear(sender, node, isUnreachable);
    if (isUnreachable || rumour.flags & NodeFlag.NoAddress) return;
    if (node.isUnreachable) return this.membership.move(node, rumour.address);
    // A pong that another node got saves a ping, which is what keeps a large cluster's traffic down.
    const isUndisputed = node.pingSentAt === 0 && this.detector.reporters(node).length === 0;
    if (isUndisputed && rumour.pongReceivedAt <= this.environment.now() + CLOCK_TOLERANCE) {
      node.pongReceivedAt = Math.max(node.pongReceivedAt, rumour.pongReceivedAt);
    }
  }
}
