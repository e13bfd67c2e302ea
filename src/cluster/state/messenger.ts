import { encodePacket } from '../bus/encode.js';
import { type Body, type Header, type Heartbeat, Mark, NodeFlag, PacketType, type Rumour } from '../bus/packet.js';
import type { Environment } from './environment.js';
import type { Link, Links } from './links.js';
import type { ClusterNode } from './node.js';
import type { Topology } from './topology.js';

/** A heartbeat tells of a tenth of the nodes, so that news of each arrives several times within the node timeout. */
const GOSSIP_SHARE = 0.1;
const MIN_RUMOURS = 3;

/** Composes what this node says. */
export class Messenger {
  /** Set while this master holds its writes for a replica that is taking over. */
  isYielding = false;

  constructor(
    private readonly environment: Environment,
    private readonly topology: Topology,
    private readonly links: Links,
  ) {}

  send(link: Link | undefined, body: Body): void {
    this.links.send(link, body.type, encodePacket({ header: this.header(0), body }));
  }

  broadcast(body: Body, audience: readonly ClusterNode[] = this.topology.peers(), marks: number = 0): void {
    const members = audience.filter((node) => !node.is(NodeFlag.Handshake));
    if (members.length === 0) return;
    const packet = encodePacket({ header: this.header(marks), body });
    for (const node of members) this.links.send(this.links.to(node), body.type, packet);
  }

  /** Asks for a PONG, and starts the clock unless an earlier ping is still unanswered. */
  ping(node: ClusterNode): void {
    node.pingSentAt ||= this.environment.now();
    this.heartbeat(this.links.to(node), node.is(NodeFlag.Meet) ? PacketType.Meet : PacketType.Ping);
  }

  /** Tells of a change now, rather than with the next ping. */
  announce(audience: readonly ClusterNode[] = this.topology.peers()): void {
    for (const node of audience) if (!node.is(NodeFlag.Handshake)) this.heartbeat(this.links.to(node), PacketType.Pong);
  }

  heartbeat(link: Link | undefined, type: Heartbeat['type']): void {
    if (link === undefined) return;
    const { hostname, nodename, shardId } = this.topology.myself;
    const rumours = this.rumoursFor(link.node);
    const extensions = link.node?.knowsOnlyHostnames
      ? { nodename: '', shardId: undefined, forgotten: [] }
      : { nodename, shardId, forgotten: this.forgotten() };
    this.send(link, { type, rumours, hostname, ...extensions });
  }

  private header(marks: number): Header {
    const { config, data } = this.environment;
    const { myself, currentEpoch, isUp } = this.topology;
    return {
      sender: myself.id,
      address: { ...myself.address, ip: config.get('cluster-announce-ip') },
      flags: myself.flags,
      marks: this.isYielding && data.writesArePaused ? marks | Mark.Paused : marks,
      masterId: myself.master?.id,
      currentEpoch,
      configEpoch: myself.leader.configEpoch,
      offset: data.offset,
      slots: myself.leader.slots,
      clusterIsDown: !isUp,
    };
  }

  /** A random sample, and every suspect, so that a majority can form before the reports lapse. */
  private rumoursFor(receiver: ClusterNode | undefined): Rumour[] {
    const { nodes, myself } = this.topology;
    const chosen: ClusterNode[] = [];
    const others: ClusterNode[] = [];
    for (const node of nodes.values()) {
      if (node === myself || node === receiver || node.is(NodeFlag.Handshake)) continue;
      if (node.is(NodeFlag.Suspected)) chosen.push(node);
      else if (node.slotCount > 0 || (!node.is(NodeFlag.NoAddress) && this.links.to(node)?.isOpen)) others.push(node);
    }
    const wanted = Math.min(others.length, Math.max(MIN_RUMOURS, Math.floor(nodes.size * GOSSIP_SHARE)));
    for (let left = others.length; left > others.length - wanted; left--) {
      const index = this.environment.random.below(left);
      chosen.push(others[index]);
      others[index] = others[left - 1];
    }
    return chosen;
  }

  private forgotten(): Heartbeat['forgotten'] {
    const now = this.environment.now();
    return Array.from(this.topology.forgotten, ([id, until]) => ({
      id,
      seconds: Math.floor((until - now) / 1000),
    })).filter(({ seconds }) => seconds > 0);
  }
}
