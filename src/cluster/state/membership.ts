import { type BusAddress, type Header, NodeFlag } from '../bus/packet.js';
import type { Environment } from './environment.js';
import type { Link, Links } from './links.js';
import { ClusterNode, NO_ADDRESS } from './node.js';
import type { Pinger } from './pinger.js';
import type { Roles } from './roles.js';
import { nodeTimeout } from './timing.js';
import type { Topology } from './topology.js';

const MIN_HANDSHAKE_TIME = 1000;
/** Long enough to tell every node to forget one. */
export const FORGET_TIME = 60_000;
const BUS_PORT_DISTANCE = 10_000;
const INHERITED_FLAGS = NodeFlag.Master | NodeFlag.Replica | NodeFlag.NoFailover;

export function defaultBusPort(clientPort: number): number {
  return clientPort + BUS_PORT_DISTANCE;
}

/** Who is in the cluster, and where. A node joins only by MEET, or on the word of a member. */
export class Membership {
  /** The nodes in handshake, and when each began. */
  private readonly handshakes = new Map<ClusterNode, number>();
  /** The setting as last seen. */
  private announcedIp = '';
  /** False while its own address is unknown, or only remembered from a run that may have been elsewhere. */
  private hasLearntAddress = false;

  constructor(
    private readonly environment: Environment,
    private readonly topology: Topology,
    private readonly links: Links,
    private readonly pinger: Pinger,
    private readonly roles: Roles,
  ) {
    topology.removed.listen((node) => {
      this.handshakes.delete(node);
      links.close(links.to(node));
      links.close(links.from(node));
    });
  }

  tick(): void {
    const { topology } = this;
    const now = this.environment.now();
    const patience = Math.max(nodeTimeout(this.environment.config), MIN_HANDSHAKE_TIME);
    for (const [node, start] of this.handshakes) if (now - start > patience) topology.remove(node);
    for (const [id, until] of topology.forgotten) if (until < now) topology.forgotten.delete(id);
  }

  /** Finds out who is at an address. With `invites`, that node is asked to take this one in as well. */
  beginHandshake(address: BusAddress, invites: boolean): void {
    for (const { address: other } of this.handshakes.keys()) {
      if (other.ip === address.ip && other.busPort === address.busPort) return;
    }
    const flags = invites ? NodeFlag.Handshake | NodeFlag.Meet : NodeFlag.Handshake;
    const node = this.topology.add(new ClusterNode(this.environment.newId(), flags, address));
    this.handshakes.set(node, this.environment.now());
    this.pinger.connect(node);
  }

  /** Checks that the node which answers on a link is the one that was dialled. If not, the link is closed. */
  verify(dialled: ClusterNode, header: Header): boolean {
    const { topology } = this;
    if (dialled.is(NodeFlag.Handshake)) return this.finishHandshake(dialled, header);
    if (dialled.id === header.sender) return true;
    this.environment.log.notice(`Node ${dialled.label} is no longer at its address: ${header.sender} answers there.`);
    topology.relocate(dialled, NO_ADDRESS);
    topology.flag(dialled, NodeFlag.NoAddress, true);
    this.links.close(this.links.to(dialled));
    return false;
  }

  /** Takes in a node that a member knows. */
  introduce(id: string, flags: number, address: BusAddress): void {
    if (this.topology.forgotten.has(id) || flags & NodeFlag.NoAddress || address.ip === '') return;
    this.pinger.connect(this.topology.add(new ClusterNode(id, flags & INHERITED_FLAGS, address)));
  }

  move(node: ClusterNode, address: BusAddress): void {
    const { topology } = this;
    if (address.ip === '' || !topology.relocate(node, address)) return;
    topology.flag(node, NodeFlag.NoAddress, false);
    this.links.close(this.links.to(node));
    this.environment.log.notice(`Address updated for node ${node.label}, now ${address.ip}:${address.port}`);
    if (node === topology.myself.master) this.roles.resume();
  }

  forget(node: ClusterNode, milliseconds: number): void {
    this.topology.forgotten.set(node.id, this.environment.now() + milliseconds);
    this.topology.remove(node);
  }

  /** A node cannot know its own address but from the connections that reach it: the first, and any that invites it. */
  learnOwnAddress(link: Link, isInvitation: boolean): void {
    if (this.hasLearntAddress && !isInvitation) return;
    this.hasLearntAddress = true;
    const { myself } = this.topology;
    const { config, log } = this.environment;
    const ip = link.wire.localIp;
    if (config.get('cluster-announce-ip') !== '' || !this.topology.relocate(myself, { ...myself.address, ip })) return;
    log.notice(`IP address for this node updated to ${ip}`);
  }

  /** Brings what this node says of itself in line with the settings. */
  describeMyself(): void {
    const { topology } = this;
    const { myself } = topology;
    const { config } = this.environment;
    const secure = config.get('tls-cluster');
    const plainPort = config.get('cluster-announce-port') || config.get('port');
    const tlsPort = config.get('cluster-announce-tls-port') || config.get('tls-port');
    const busPort = config.get('cluster-port') || defaultBusPort(config.get(secure ? 'tls-port' : 'port'));
    const isWithdrawn = this.announcedIp !== '' && config.get('cluster-announce-ip') === '';
    this.announcedIp = config.get('cluster-announce-ip');
    if (isWithdrawn) this.hasLearntAddress = false;
    topology.relocate(myself, {
      ip: this.announcedIp || (isWithdrawn ? '' : myself.address.ip),
      port: secure ? tlsPort : plainPort,
      otherPort: secure ? plainPort : tlsPort,
      busPort: config.get('cluster-announce-bus-port') || busPort & 0xffff,
    });
    topology.update(myself, 'hostname', config.get('cluster-announce-hostname'));
    topology.update(myself, 'nodename', config.get('cluster-announce-human-nodename'));
    topology.flag(myself, NodeFlag.NoFailover, config.get('cluster-replica-no-failover'));
  }

  private finishHandshake(node: ClusterNode, header: Header): boolean {
    const { topology } = this;
    const address = { ...header.address, ip: header.address.ip || node.address.ip };
    const known = topology.nodes.get(header.sender);
    if (known) {
      topology.remove(node);
      if (known !== topology.myself) this.move(known, address);
      return false;
    }
    this.handshakes.delete(node);
    topology.rename(node, header.sender);
    topology.relocate(node, address);
    topology.flag(node, NodeFlag.Handshake, false);
    return true;
  }
}
