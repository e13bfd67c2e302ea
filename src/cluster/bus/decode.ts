import { isAnnounceableAddress, isAnnounceableHostname, isAnnounceableName } from '../../config/settings/cluster.js';
import { Slice } from '../../memory/slice.js';
import { SLOT_SET_BYTES, SlotSet } from '../slot-set.js';
import {
  type Body,
  EXTENSION_HEADER_BYTES,
  ExtensionType,
  GossipField,
  type Header,
  HeaderField,
  type Heartbeat,
  ID_BYTES,
  IP_BYTES,
  isNodeId,
  MalformedPacket,
  Mark,
  type Packet,
  PacketType,
  type Rumour,
  VERSION,
} from './packet.js';

const BODY = HeaderField.End;
const MODULE_HEADER_BYTES = 13;

/**
 * Reads one whole frame, whose bytes the packet borrows. One of a version or type from the future gives
 * undefined. All text is checked here, because it ends up in nodes.conf, in replies and in the log.
 */
export function decodePacket(bytes: Buffer): Packet | undefined {
  if (bytes.readUInt16BE(HeaderField.Version) !== VERSION) return undefined;
  const body = decodeBody(bytes);
  return body && { header: decodeHeader(bytes), body };
}

function decodeHeader(bytes: Buffer): Header {
  return {
    sender: idAt(bytes, HeaderField.Sender),
    address: {
      ip: ipAt(bytes, HeaderField.Ip),
      port: bytes.readUInt16BE(HeaderField.Port),
      otherPort: bytes.readUInt16BE(HeaderField.OtherPort),
      busPort: bytes.readUInt16BE(HeaderField.BusPort),
    },
    flags: bytes.readUInt16BE(HeaderField.Flags),
    marks: bytes[HeaderField.Marks],
    masterId: bytes[HeaderField.Master] === 0 ? undefined : idAt(bytes, HeaderField.Master),
    currentEpoch: bytes.readBigUInt64BE(HeaderField.CurrentEpoch),
    configEpoch: bytes.readBigUInt64BE(HeaderField.ConfigEpoch),
    offset: numberAt(bytes, HeaderField.Offset),
    slots: new SlotSet(bytes.subarray(HeaderField.Slots, HeaderField.Slots + SLOT_SET_BYTES)),
    clusterIsDown: bytes[HeaderField.ClusterIsDown] !== 0,
  };
}

function decodeBody(bytes: Buffer): Body | undefined {
  const type: PacketType = bytes.readUInt16BE(HeaderField.Type);
  switch (type) {
    case PacketType.Ping:
    case PacketType.Pong:
    case PacketType.Meet:
      return decodeHeartbeat(type, bytes);
    case PacketType.Fail:
      expectEnd(bytes, BODY + ID_BYTES);
      return { type, id: idAt(bytes, BODY) };
    case PacketType.Publish:
    case PacketType.PublishShard: {
      expectRoom(bytes, BODY + 8);
      const channelEnd = BODY + 8 + bytes.readUInt32BE(BODY);
      expectEnd(bytes, channelEnd + bytes.readUInt32BE(BODY + 4));
      const channel = new Slice().set(bytes, BODY + 8, channelEnd);
      return { type, channel, message: new Slice().set(bytes, channelEnd, bytes.length) };
    }
    case PacketType.Update: {
      expectEnd(bytes, BODY + 8 + ID_BYTES + SLOT_SET_BYTES);
      const slots = new SlotSet(bytes.subarray(BODY + 8 + ID_BYTES));
      return { type, configEpoch: bytes.readBigUInt64BE(BODY), id: idAt(bytes, BODY + 8), slots };
    }
    case PacketType.Module:
      expectRoom(bytes, BODY + MODULE_HEADER_BYTES);
      return { type };
    case PacketType.VoteRequest:
    case PacketType.Vote:
    case PacketType.PauseRequest:
      expectEnd(bytes, BODY);
      return { type };
    default:
      return undefined;
  }
}

function decodeHeartbeat(type: Heartbeat['type'], bytes: Buffer): Heartbeat {
  const gossipEnd = BODY + bytes.readUInt16BE(HeaderField.GossipCount) * GossipField.End;
  expectRoom(bytes, gossipEnd);
  const rumours: Rumour[] = [];
  for (let at: number = BODY; at < gossipEnd; at += GossipField.End) rumours.push(rumourAt(bytes, at));
  let hostname = '';
  let nodename = '';
  let shardId: string | undefined;
  const forgotten: { id: string; seconds: number }[] = [];
  for (const [kind, data] of extensionsFrom(bytes, gossipEnd)) {
    if (kind === ExtensionType.Hostname) hostname = textAt(data, 0, data.length);
    else if (kind === ExtensionType.Nodename) nodename = textAt(data, 0, data.length);
    else if (kind === ExtensionType.ShardId) shardId = idAt(data, 0);
    else if (kind === ExtensionType.Forgotten) forgotten.push({ id: idAt(data, 0), seconds: numberAt(data, ID_BYTES) });
  }
  if (!isAnnounceableHostname(hostname)) throw new MalformedPacket('invalid host name');
  // Redis lets a node have a name that nodes.conf cannot hold.
  return { type, rumours, hostname, nodename: isAnnounceableName(nodename) ? nodename : '', shardId, forgotten };
}

function rumourAt(bytes: Buffer, at: number): Rumour {
  return {
    id: idAt(bytes, at),
    address: {
      ip: ipAt(bytes, at + GossipField.Ip),
      port: bytes.readUInt16BE(at + GossipField.Port),
      otherPort: bytes.readUInt16BE(at + GossipField.OtherPort),
      busPort: bytes.readUInt16BE(at + GossipField.BusPort),
    },
    flags: bytes.readUInt16BE(at + GossipField.Flags),
    pingSentAt: bytes.readUInt32BE(at + GossipField.PingSent) * 1000,
    pongReceivedAt: bytes.readUInt32BE(at + GossipField.PongReceived) * 1000,
  };
}

function extensionsFrom(bytes: Buffer, start: number): (readonly [type: ExtensionType, data: Buffer])[] {
  const extensions: (readonly [ExtensionType, Buffer])[] = [];
  const count = bytes[HeaderField.Marks] & Mark.HasExtensions ? bytes.readUInt16BE(HeaderField.ExtensionCount) : 0;
  let at = start;
  while (extensions.length < count) {
    expectRoom(bytes, at + EXTENSION_HEADER_BYTES);
    const length = bytes.readUInt32BE(at);
    if (length === 0 || length % 8 !== 0) throw new MalformedPacket('an extension is not padded');
    expectRoom(bytes, at + length);
    extensions.push([bytes.readUInt16BE(at + 4), bytes.subarray(at + EXTENSION_HEADER_BYTES, at + length)]);
    at += length;
  }
  expectEnd(bytes, at);
  return extensions;
}

function expectRoom(bytes: Buffer, end: number): void {
  if (end > bytes.length) throw new MalformedPacket('it is shorter than its contents');
}

function expectEnd(bytes: Buffer, end: number): void {
  expectRoom(bytes, end);
  if (end < bytes.length) throw new MalformedPacket('it is longer than its contents');
}

function numberAt(bytes: Buffer, at: number): number {
  expectRoom(bytes, at + 8);
  // Redis sends an offset of -1 as it is.
  return Math.max(0, Math.min(Number(bytes.readBigInt64BE(at)), Number.MAX_SAFE_INTEGER));
}

function textAt(bytes: Buffer, start: number, room: number): string {
  let end = start;
  while (end < start + room && bytes[end] !== 0) end++;
  return bytes.toString('latin1', start, end);
}

function idAt(bytes: Buffer, at: number): string {
  const id = bytes.toString('latin1', at, at + ID_BYTES);
  if (!isNodeId(id)) throw new MalformedPacket('invalid node ID');
  return id;
}

function ipAt(bytes: Buffer, at: number): string {
  const ip = textAt(bytes, at, IP_BYTES);
  if (!isAnnounceableAddress(ip)) throw new MalformedPacket('invalid address');
  return ip;
}
