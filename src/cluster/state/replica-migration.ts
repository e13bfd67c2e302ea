import { NodeFlag } from '../bus/packet.js';
import type { Environment } from './environment.js';
import type { ClusterNode } from './node.js';
import type { Roles } from './roles.js';
import type { Topology } from './topology.js';

/** After a failover, the other replicas of the shard get this long to follow the winner by themselves. */
const ORPHAN_TIME = 5000;

function workingReplicas(master: ClusterNode): ClusterNode[] {
  return [...master.replicas].filter((replica) => !replica.isUnreachable);
}

/**
 * Moves a spare replica to a master that has none left. Nothing is agreed: each replica applies the same rule,
 * which picks the lowest ID among the replicas of the best-provided masters.
 */
export class ReplicaMigration {
  /** The masters without a working replica, and since when. */
  private orphans = new Map<ClusterNode, number>();

  constructor(
    private readonly environment: Environment,
    private readonly topology: Topology,
    private readonly roles: Roles,
  ) {}

  tick(): void {
    const { config, log } = this.environment;
    const { myself, isUp } = this.topology;
    const now = this.environment.now();
    const masters = myself.master ? this.topology.voters().filter((node) => !node.is(NodeFlag.Failed)) : [];
    const bare = masters.filter((node) => node.is(NodeFlag.WantsReplica) && workingReplicas(node).length === 0);
    this.orphans = new Map(bare.map((node) => [node, this.orphans.get(node) ?? now]));
    const orphan = bare.find((node) => now - (this.orphans.get(node) ?? now) > ORPHAN_TIME);
    if (orphan === undefined || !isUp || !config.get('cluster-allow-replica-migration')) return;
    const groups = masters.map(workingReplicas);
    const most = Math.max(...groups.map((group) => group.length));
    const spares = groups.filter((group) => group.length === most).flat();
    if (most <= Math.max(1, config.get('cluster-migration-barrier'))) return;
    if (!spares.includes(myself) || spares.some((node) => node.id < myself.id)) return;
    log.notice(`Migrating to orphaned master ${orphan.id}`);
    this.roles.follow(orphan);
  }
}
