import { type Header, PacketType, type Update } from '../bus/packet.js';
import type { SlotSet } from '../slot-set.js';
import type { Environment } from './environment.js';
import type { Links } from './links.js';
import type { Messenger } from './messenger.js';
import type { ClusterNode } from './node.js';
import type { Roles } from './roles.js';
import type { Topology } from './topology.js';

/**
 * Settles who owns which slot. The claim with the higher config epoch wins, and no two masters keep
 * the same epoch, so nodes that hear the same claims end with the same owners in any order of hearing.
 */
export class SlotClaims {
  constructor(
    private readonly environment: Environment,
    private readonly topology: Topology,
    private readonly links: Links,
    private readonly messenger: Messenger,
    private readonly roles: Roles,
  ) {}

  /** The role and the slots that a heartbeat states. */
  hear(sender: ClusterNode, header: Header): void {
    if (header.masterId === undefined) this.topology.makeMaster(sender);
    else if (!this.demote(sender, header)) return;
    if (!sender.leader.slots.equals(header.slots)) {
      if (sender.isMaster) this.apply(sender, header.configEpoch, header.slots);
      this.correct(sender, header);
    } else if (sender.isMaster) {
      this.reaffirm(sender);
    }
    this.roles.shortenChain();
    if (sender.isMaster) this.avoidCollision(sender, header.configEpoch);
  }

  hearUpdate({ id, configEpoch, slots }: Update): void {
    const { topology } = this;
    const node = topology.member(id);
    if (node === undefined || node === topology.myself || node.configEpoch >= configEpoch) return;
    topology.makeMaster(node);
    topology.update(node, 'configEpoch', configEpoch);
    this.apply(node, configEpoch, slots);
  }

  /** Takes the highest epoch without asking anyone, unless it has it already. Returns whether it changed. */
  bumpEpoch(): boolean {
    const { topology } = this;
    const { myself } = topology;
    for (const node of topology.nodes.values()) topology.observeEpoch(node.configEpoch);
    const isHighest = myself.configEpoch === topology.currentEpoch && myself.configEpoch > 0n;
    // A replica has to beat its master, whose epoch may be the same.
    if (isHighest && myself.isMaster) return false;
    topology.update(myself, 'configEpoch', topology.nextEpoch());
    this.environment.log.notice(`New configEpoch set to ${myself.configEpoch}`);
    return true;
  }

  /** Returns false for a heartbeat from before the sender's promotion, which its other link has overtaken. */
  private demote(sender: ClusterNode, { masterId, configEpoch }: Header): boolean {
    const { topology } = this;
    const master = topology.member(masterId);
    if (master === sender) return false;
    if (sender.isVoter && master?.shardId === sender.shardId) {
      if (configEpoch < sender.configEpoch) return false;
      // It was failed over. Passing its slots on at once leaves no moment in which nobody has them.
      if (master !== topology.myself) {
        topology.makeMaster(master);
        if (configEpoch > master.configEpoch) topology.update(master, 'configEpoch', configEpoch);
        topology.transfer(sender, master);
      }
    }
    topology.makeReplica(sender, master);
    return true;
  }

  private apply(claimant: ClusterNode, epoch: bigint, claimed: SlotSet): void {
    const { topology } = this;
    const { myself } = topology;
    const { leader } = myself;
    this.reaffirm(claimant);
    for (const slot of claimant.slots.list(claimed)) topology.disowned.add(slot);
    const won = claimed.list(claimant.slots).filter((slot) => {
      // Only the operator ends an import.
      return !topology.importing.has(slot) && (this.defender(slot)?.configEpoch ?? -1n) < epoch;
    });
    const lost = won.filter((slot) => topology.owners[slot] === leader);
    for (const slot of won) topology.assign(slot, claimant);
    if (lost.length === 0) return;
    const mayFollow =
      claimant.shardId === myself.shardId || this.environment.config.get('cluster-allow-replica-migration');
    if (leader.slotCount === 0 && mayFollow) this.roles.yieldTo(claimant);
    else if (leader === myself) this.environment.data.deleteKeys(lost);
  }

  private reaffirm(owner: ClusterNode): void {
    const { disowned, owners } = this.topology;
    for (const slot of disowned) if (owners[slot] === owner) disowned.delete(slot);
  }

  /** The owner of a slot, if it still claims it. */
  private defender(slot: number): ClusterNode | undefined {
    return this.topology.disowned.has(slot) ? undefined : this.topology.owners[slot];
  }

  /** The first node that holds one of these slots with a higher epoch. */
  newerOwner(slots: SlotSet, epoch: bigint): ClusterNode | undefined {
    for (const slot of slots.list()) {
      const owner = this.defender(slot);
      if (owner !== undefined && owner.configEpoch > epoch) return owner;
    }
    return undefined;
  }

  /** The rightful owner may be unable to reach the sender, so anyone who knows better says so. */
  private correct(sender: ClusterNode, header: Header): void {
    const owner = this.newerOwner(header.slots, header.configEpoch);
    if (owner === undefined || owner === sender) return;
    const { id, configEpoch, slots } = owner;
    this.messenger.send(this.links.to(sender), { type: PacketType.Update, id, configEpoch, slots });
  }

  /** Of two masters with one epoch, the one with the lower ID takes a new one. */
  private avoidCollision(other: ClusterNode, epoch: bigint): void {
    const { topology } = this;
    const { myself } = topology;
    if (!myself.isMaster || epoch !== myself.configEpoch || myself.id > other.id) return;
    topology.update(myself, 'configEpoch', topology.nextEpoch());
    this.environment.log.verbose(
      `configEpoch collision with node ${other.label}. configEpoch set to ${myself.configEpoch}`,
    );
  }
}
