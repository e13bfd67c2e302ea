/**
 * The packets of Redis's cluster bus, version 1. Integers are big-endian; text is padded with zeros.
 *
 *   | header: 2,256 bytes, see `HeaderField` | body |
 *
 *   PING, PONG, MEET: | count × gossip, see `GossipField` | extensions |
 *          extension: | length: u32, a multiple of 8 | type: u16 | unused: u16 | data |
 *   FAIL:             | node ID |
 *   PUBLISH(SHARD):   | channel length: u32 | message length: u32 | channel | message |
 *   UPDATE:           | config epoch: u64 | node ID | slots |
 */
import type { Slice } from '../../memory/slice.js';
import type { SlotSet } from '../slot-set.js';

export const SIGNATURE = 'RCmb';
export const VERSION = 1;
export const ID_BYTES = 40;
export const IP_BYTES = 46;
export const EXTENSION_HEADER_BYTES = 8;

export const enum HeaderField {
  Length = 4,
  Version = 8,
  Port = 10,
  Type = 12,
  GossipCount = 14,
  CurrentEpoch = 16,
  ConfigEpoch = 24,
  Offset = 32,
  Sender = 40,
  Slots = 80,
  Master = 2128,
  Ip = 2168,
  ExtensionCount = 2214,
  OtherPort = 2246,
  BusPort = 2248,
  Flags = 2250,
  ClusterIsDown = 2252,
  Marks = 2253,
  End = 2256,
}

export const enum GossipField {
  PingSent = 40,
  PongReceived = 44,
  Ip = 48,
  Port = 94,
  BusPort = 96,
  Flags = 98,
  OtherPort = 100,
  End = 104,
}

export const enum PacketType {
  Ping,
  Pong,
  Meet,
  Fail,
  Publish,
  VoteRequest,
  Vote,
  Update,
  PauseRequest,
  Module,
  PublishShard,
}

/** By type, as CLUSTER INFO has them. */
export const PACKET_NAMES: readonly string[] = [
  ...['ping', 'pong', 'meet', 'fail', 'publish', 'auth-req', 'auth-ack'],
  ...['update', 'mfstart', 'module', 'publishshard'],
];

export const enum Mark {
  /** The sender is a master that takes no writes, for a manual failover. */
  Paused = 1,
  /** Vote even though the master is up. */
  Forced = 2,
  HasExtensions = 4,
}

export const enum ExtensionType {
  Hostname,
  Nodename,
  Forgotten,
  ShardId,
}

export const enum NodeFlag {
  Master = 1,
  Replica = 2,
  /** It has not answered this node in time. */
  Suspected = 4,
  /** A majority of the masters suspects it. */
  Failed = 8,
  Myself = 16,
  /** Only its address is known; its ID is made up. */
  Handshake = 32,
  NoAddress = 64,
  /** It has yet to show that it knows this node. */
  Meet = 128,
  /** A master that should be given a replica if it has no working one. */
  WantsReplica = 256,
  NoFailover = 512,
}

export interface BusAddress {
  readonly ip: string;
  /** The client port that is secured like the bus: the TLS port under `tls-cluster`, else the plain one. */
  readonly port: number;
  readonly otherPort: number;
  readonly busPort: number;
}

/** What every packet says about its sender. A replica gives the slots and the config epoch of its master. */
export interface Header {
  readonly sender: string;
  /** Its `ip` is empty unless the sender announces one. */
  readonly address: BusAddress;
  readonly flags: number;
  readonly marks: number;
  readonly masterId: string | undefined;
  readonly currentEpoch: bigint;
  readonly configEpoch: bigint;
  readonly offset: number;
  readonly slots: SlotSet;
  readonly clusterIsDown: boolean;
}

/** What the sender knows of a third node. Times are Unix milliseconds, and travel as whole seconds. */
export interface Rumour {
  readonly id: string;
  readonly address: BusAddress;
  readonly flags: number;
  readonly pingSentAt: number;
  readonly pongReceivedAt: number;
}

export interface Heartbeat {
  readonly type: PacketType.Ping | PacketType.Pong | PacketType.Meet;
  readonly rumours: readonly Rumour[];
  readonly hostname: string;
  readonly nodename: string;
  /** Redis sends it from 7.2 on. */
  readonly shardId: string | undefined;
  /** Nodes that were removed, and for how many more seconds gossip must not bring them back. */
  readonly forgotten: readonly { readonly id: string; readonly seconds: number }[];
}

export interface Publication {
  readonly type: PacketType.Publish | PacketType.PublishShard;
  readonly channel: Slice;
  readonly message: Slice;
}

/** A correction for a node whose idea of who owns these slots is out of date. */
export interface Update {
  readonly type: PacketType.Update;
  readonly id: string;
  readonly configEpoch: bigint;
  readonly slots: SlotSet;
}

export type Body =
  | Heartbeat
  | Publication
  | Update
  | { readonly type: PacketType.Fail; readonly id: string }
  | { readonly type: PacketType.VoteRequest | PacketType.Vote | PacketType.PauseRequest | PacketType.Module };

export interface Packet {
  readonly header: Header;
  readonly body: Body;
}

/** The message says what is wrong, and holds none of the packet's bytes. */
export class MalformedPacket {
  constructor(readonly message: string) {}
}

export function isNodeId(text: string): boolean {
  return /^[\da-z]{40}$/.test(text);
}
