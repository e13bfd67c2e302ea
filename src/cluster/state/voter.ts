import { type Header, Mark, NodeFlag, PacketType } from '../bus/packet.js';
import type { Environment } from './environment.js';
import type { Links } from './links.js';
import type { Messenger } from './messenger.js';
import type { ClusterNode } from './node.js';
import type { SlotClaims } from './slot-claims.js';
import { nodeTimeout } from './timing.js';
import type { Topology } from './topology.js';

/** In node timeouts: how long the winner of a vote has to make itself known before a sibling may be elected. */
const VOTE_SPACING = 2;

/** A master's side of an election. It votes once in an epoch, and the vote is on disk before it is sent. */
export class Voter {
  /** By master, when one of its replicas last got this node's vote. */
  private readonly votedAt = new WeakMap<ClusterNode, number>();

  constructor(
    private readonly environment: Environment,
    private readonly topology: Topology,
    private readonly links: Links,
    private readonly messenger: Messenger,
    private readonly claims: SlotClaims,
  ) {}

  consider(candidate: ClusterNode, request: Header): void {
    const { topology } = this;
    const { log } = this.environment;
    if (!topology.myself.isVoter) return;
    const objection = this.objection(candidate, request);
    if (objection !== undefined) return log.warning(`Failover auth denied to ${candidate.label}: ${objection}`);
    topology.lastVoteEpoch = topology.currentEpoch;
    topology.isDirty = true;
    this.votedAt.set(candidate.leader, this.environment.now());
    this.messenger.send(this.links.to(candidate) ?? this.links.from(candidate), { type: PacketType.Vote });
    log.notice(`Failover auth granted to ${candidate.label} for epoch ${topology.currentEpoch}`);
  }

  private objection({ master, isMaster }: ClusterNode, request: Header): string | undefined {
    const { currentEpoch, lastVoteEpoch } = this.topology;
    if (request.currentEpoch < currentEpoch) return `its epoch ${request.currentEpoch} is behind ${currentEpoch}`;
    if (lastVoteEpoch === currentEpoch) return `already voted for epoch ${currentEpoch}`;
    if (master === undefined) return isMaster ? 'it is a master node' : "I don't know its master";
    if ((request.marks & Mark.Forced) === 0) {
      if (!master.is(NodeFlag.Failed)) return 'its master is up';
      const spacing = VOTE_SPACING * nodeTimeout(this.environment.config);
      const wait = (this.votedAt.get(master) ?? -Infinity) + spacing - this.environment.now();
      if (wait > 0) return `can't vote about this master for another ${wait} milliseconds`;
    }
    const owner = this.claims.newerOwner(request.slots, request.configEpoch);
    return owner && `${owner.label} holds some of its slots with a newer epoch`;
  }
}
