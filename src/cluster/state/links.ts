import { decodePacket } from '../bus/decode.js';
import { Framer } from '../bus/framer.js';
import { MalformedPacket, PACKET_NAMES, type Packet, type PacketType } from '../bus/packet.js';
import type { Environment, Wire, WireEvents } from './environment.js';
import type { ClusterNode } from './node.js';
import { nodeTimeout } from './timing.js';

const MAX_PACKET_BYTES = 2 ** 31 - 1;
/** What a peer that is no member may have this node hold for it, in each direction. The longest heartbeat fits. */
const STRANGER_BYTES = 8 * 1024 * 1024;
const MIN_STRANGER_SILENCE = 2000;

/** A connection of the bus. Each pair of nodes has two: a node sends on the one it dialled, and answers on the other. */
export class Link {
  readonly framer = new Framer();
  readonly wire: Wire;
  /** Undefined on an inbound link until a member has spoken on it. */
  node: ClusterNode | undefined = undefined;
  isOpen: boolean;
  heardAt: number;
  queue: Buffer[] = [];
  queuedBytes = 0;

  constructor(
    readonly isInbound: boolean,
    readonly createdAt: number,
    connect: (link: Link) => Wire,
  ) {
    this.isOpen = isInbound;
    this.heardAt = createdAt;
    this.wire = connect(this);
  }

  get unsentBytes(): number {
    return this.queuedBytes + this.wire.unsentBytes;
  }
}

export class BusStatistics {
  /** By packet type. */
  readonly sent: number[] = PACKET_NAMES.map(() => 0);
  readonly received: number[] = PACKET_NAMES.map(() => 0);
  linksOverLimit = 0;
}

/** The links of one node. What is sent waits here until `flush`, so that the state it tells of can be saved first. */
export class Links {
  readonly all = new Set<Link>();
  statistics = new BusStatistics();
  /** Set by DEBUG: packets of this type are ignored. */
  droppedType = -1;
  private readonly outbound = new Map<ClusterNode, Link>();
  private readonly inbound = new Map<ClusterNode, Link>();
  private readonly waiting = new Set<Link>();

  constructor(
    private readonly environment: Environment,
    private readonly handle: (link: Link, packet: Packet) => void,
  ) {}

  to(node: ClusterNode): Link | undefined {
    return this.outbound.get(node);
  }

  from(node: ClusterNode): Link | undefined {
    return this.inbound.get(node);
  }

  dial(node: ClusterNode): Link {
    const { environment } = this;
    const { ip, busPort } = node.address;
    const link = new Link(false, environment.now(), (own) => environment.network.dial(ip, busPort, this.eventsOf(own)));
    link.node = node;
    this.all.add(link);
    this.outbound.set(node, link);
    return link;
  }

  accept(wire: Wire): WireEvents {
    const link = new Link(true, this.environment.now(), () => wire);
    this.all.add(link);
    return this.eventsOf(link);
  }

  /** Notes who is at the other end of an inbound link. A node dials anew only when it has given up its last link. */
  identify(link: Link, node: ClusterNode): void {
    if (link.node !== undefined) return;
    this.close(this.inbound.get(node));
    link.node = node;
    this.inbound.set(node, link);
  }

  send(link: Link | undefined, type: PacketType, packet: Buffer): void {
    if (link === undefined || !this.all.has(link)) return;
    link.queue.push(packet);
    link.queuedBytes += packet.length;
    this.waiting.add(link);
    this.statistics.sent[type]++;
  }

  flush(): void {
    for (const link of this.waiting) {
      link.wire.send(link.queue);
      link.queue = [];
      link.queuedBytes = 0;
    }
    this.waiting.clear();
  }

  close(link: Link | undefined): void {
    if (link === undefined || !this.all.delete(link)) return;
    this.waiting.delete(link);
    if (link.node) (link.isInbound ? this.inbound : this.outbound).delete(link.node);
    link.wire.close();
  }

  closeAll(): void {
    for (const link of this.all) this.close(link);
  }

  /** Closes links whose peer does not read, and those of strangers who have nothing to say. */
  prune(): void {
    const { config, log } = this.environment;
    const limit = config.get('cluster-link-sendbuf-limit') || Infinity;
    const silentSince = this.environment.now() - Math.max(2 * nodeTimeout(config), MIN_STRANGER_SILENCE);
    for (const link of this.all) {
      const { node, unsentBytes } = link;
      if (unsentBytes > (node ? limit : Math.min(limit, STRANGER_BYTES))) {
        const peer = `${link.isInbound ? 'from' : 'to'} node ${node?.id ?? ''}`;
        log.warning(`Closing the cluster link ${peer}: ${unsentBytes} unsent bytes exceed the send buffer limit.`);
        this.statistics.linksOverLimit++;
        this.close(link);
      } else if (node === undefined && link.heardAt < silentSince) {
        this.close(link);
      }
    }
  }

  private eventsOf(link: Link): WireEvents {
    return {
      opened: () => {
        link.isOpen = true;
      },
      received: (chunk) => this.read(link, chunk),
      closed: () => this.close(link),
    };
  }

  private read(link: Link, chunk: Buffer): void {
    link.heardAt = this.environment.now();
    link.framer.push(chunk);
    try {
      while (this.all.has(link)) {
        const frame = link.framer.next(link.node ? MAX_PACKET_BYTES : STRANGER_BYTES);
        if (frame === undefined) return;
        const packet = decodePacket(frame);
        if (packet === undefined) continue;
        this.statistics.received[packet.body.type]++;
        if (packet.body.type !== this.droppedType) this.handle(link, packet);
      }
    } catch (error) {
      const { log } = this.environment;
      if (!(error instanceof MalformedPacket)) log.unexpected('on the cluster bus', error);
      else log.warning(`Closing a cluster link with ${link.wire.remoteIp} after a malformed packet: ${error.message}.`);
      this.close(link);
    }
  }
}
