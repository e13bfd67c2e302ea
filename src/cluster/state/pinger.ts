import { NodeFlag } from '../bus/packet.js';
import type { Environment } from './environment.js';
import type { Link, Links } from './links.js';
import type { Messenger } from './messenger.js';
import type { ClusterNode } from './node.js';
import { nodeTimeout } from './timing.js';
import type { Topology } from './topology.js';

/** Once in this many milliseconds, the stalest of a few random nodes is pinged whether it is due or not. */
const EXTRA_PING_INTERVAL = 1000;
const EXTRA_PING_CANDIDATES = 5;

/** Keeps a link to every node, and pings each often enough to notice within the node timeout that it is gone. */
export class Pinger {
  private extraPingAt = 0;

  constructor(
    private readonly environment: Environment,
    private readonly topology: Topology,
    private readonly links: Links,
    private readonly messenger: Messenger,
  ) {}

  tick(): void {
    const { config } = this.environment;
    const now = this.environment.now();
    const interval = config.get('cluster-ping-interval') || nodeTimeout(config) / 2;
    const idle: ClusterNode[] = [];
    for (const node of this.topology.peers()) {
      const link = this.links.to(node);
      if (link === undefined) this.connect(node);
      else if (this.isStuck(link, node)) this.links.close(link);
      else if (node.pingSentAt > 0) continue;
      else if (now - node.pongReceivedAt > interval) this.messenger.ping(node);
      else idle.push(node);
    }
    if (now < this.extraPingAt || idle.length === 0) return;
    this.extraPingAt = now + EXTRA_PING_INTERVAL;
    const sample = Array.from(
      { length: EXTRA_PING_CANDIDATES },
      () => idle[this.environment.random.below(idle.length)],
    );
    this.messenger.ping(sample.reduce((a, b) => (a.pongReceivedAt <= b.pongReceivedAt ? a : b)));
  }

  /** A node that cannot be reached, or has no address, counts as pinged: its time starts to run. */
  connect(node: ClusterNode): void {
    if (!node.is(NodeFlag.NoAddress) && node.address.ip !== '') this.links.dial(node);
    this.messenger.ping(node);
  }

  /** Whether the fault may be the connection's, so that a new one should be tried before the node is blamed. */
  private isStuck(link: Link, node: ClusterNode): boolean {
    const timeout = nodeTimeout(this.environment.config);
    const now = this.environment.now();
    const waited = now - node.pingSentAt;
    if (node.pingSentAt === 0 || now - link.createdAt <= timeout || waited <= timeout / 2) return false;
    return now - node.heardAt > timeout / 2 || (waited > 2 * timeout && link.unsentBytes === 0);
  }
}
