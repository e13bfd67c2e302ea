import { SLOT_SET_BYTES } from '../slot-set.js';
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
  Mark,
  type Packet,
  PacketType,
  type Rumour,
  SIGNATURE,
  VERSION,
} from './packet.js';

type Extension = readonly [type: ExtensionType, data: string];

export function encodePacket({ header, body }: Packet): Buffer {
  const bytes = encodeBody(body);
  bytes.write(SIGNATURE, 0, 'latin1');
  bytes.writeUInt32BE(bytes.length, HeaderField.Length);
  bytes.writeUInt16BE(VERSION, HeaderField.Version);
  bytes.writeUInt16BE(body.type, HeaderField.Type);
  writeHeader(header, bytes);
  return bytes;
}

function writeHeader(header: Header, bytes: Buffer): void {
  const { address } = header;
  bytes.writeUInt16BE(address.port, HeaderField.Port);
  bytes.writeBigUInt64BE(header.currentEpoch, HeaderField.CurrentEpoch);
  bytes.writeBigUInt64BE(header.configEpoch, HeaderField.ConfigEpoch);
  bytes.writeBigUInt64BE(BigInt(header.offset), HeaderField.Offset);
  bytes.write(header.sender, HeaderField.Sender, 'latin1');
  bytes.set(header.slots.bytes, HeaderField.Slots);
  bytes.write(header.masterId ?? '', HeaderField.Master, 'latin1');
  bytes.write(address.ip, HeaderField.Ip, IP_BYTES - 1, 'latin1');
  bytes.writeUInt16BE(address.otherPort, HeaderField.OtherPort);
  bytes.writeUInt16BE(address.busPort, HeaderField.BusPort);
  bytes.writeUInt16BE(header.flags, HeaderField.Flags);
  bytes[HeaderField.ClusterIsDown] = Number(header.clusterIsDown);
  bytes[HeaderField.Marks] |= header.marks;
}

function allocate(bodyBytes: number): Buffer {
  return Buffer.allocUnsafe(HeaderField.End + bodyBytes).fill(0);
}

/** A whole packet, of which the header is still to be written. */
function encodeBody(body: Body): Buffer {
  const at = HeaderField.End;
  switch (body.type) {
    case PacketType.Ping:
    case PacketType.Pong:
    case PacketType.Meet:
      return encodeHeartbeat(body);
    case PacketType.Fail: {
      const bytes = allocate(ID_BYTES);
      bytes.write(body.id, at, 'latin1');
      return bytes;
    }
    case PacketType.Publish:
    case PacketType.PublishShard: {
      const { channel, message } = body;
      const bytes = allocate(8 + channel.length + message.length);
      bytes.writeUInt32BE(channel.length, at);
      bytes.writeUInt32BE(message.length, at + 4);
      message.copyTo(bytes, channel.copyTo(bytes, at + 8));
      return bytes;
    }
    case PacketType.Update: {
      const bytes = allocate(8 + ID_BYTES + SLOT_SET_BYTES);
      bytes.writeBigUInt64BE(body.configEpoch, at);
      bytes.write(body.id, at + 8, 'latin1');
      bytes.set(body.slots.bytes, at + 8 + ID_BYTES);
      return bytes;
    }
    default:
      return allocate(0);
  }
}

function encodeHeartbeat(heartbeat: Heartbeat): Buffer {
  const { rumours } = heartbeat;
  const extensions = extensionsOf(heartbeat);
  const sizeOf = (data: string): number => EXTENSION_HEADER_BYTES + ((data.length + 7) & ~7);
  const bytes = allocate(extensions.reduce((sum, [, data]) => sum + sizeOf(data), rumours.length * GossipField.End));
  bytes.writeUInt16BE(rumours.length, HeaderField.GossipCount);
  bytes.writeUInt16BE(extensions.length, HeaderField.ExtensionCount);
  bytes[HeaderField.Marks] = Mark.HasExtensions;
  let at: number = HeaderField.End;
  for (const rumour of rumours) {
    writeRumour(rumour, bytes, at);
    at += GossipField.End;
  }
  for (const [type, data] of extensions) {
    bytes.writeUInt32BE(sizeOf(data), at);
    bytes.writeUInt16BE(type, at + 4);
    bytes.write(data, at + EXTENSION_HEADER_BYTES, 'latin1');
    at += sizeOf(data);
  }
  return bytes;
}

function writeRumour({ id, address, flags, pingSentAt, pongReceivedAt }: Rumour, bytes: Buffer, at: number): void {
  bytes.write(id, at, 'latin1');
  bytes.writeUInt32BE((pingSentAt / 1000) >>> 0, at + GossipField.PingSent);
  bytes.writeUInt32BE((pongReceivedAt / 1000) >>> 0, at + GossipField.PongReceived);
  bytes.write(address.ip, at + GossipField.Ip, IP_BYTES - 1, 'latin1');
  bytes.writeUInt16BE(address.port, at + GossipField.Port);
  bytes.writeUInt16BE(address.busPort, at + GossipField.BusPort);
  bytes.writeUInt16BE(flags, at + GossipField.Flags);
  bytes.writeUInt16BE(address.otherPort, at + GossipField.OtherPort);
}

function extensionsOf({ hostname, nodename, shardId, forgotten }: Heartbeat): Extension[] {
  const extensions: Extension[] = [];
  if (hostname !== '') extensions.push([ExtensionType.Hostname, `${hostname}\0`]);
  if (nodename !== '') extensions.push([ExtensionType.Nodename, `${nodename}\0`]);
  for (const { id, seconds } of forgotten) {
    const time = Buffer.allocUnsafe(8);
    time.writeBigUInt64BE(BigInt(seconds));
    extensions.push([ExtensionType.Forgotten, id + time.toString('latin1')]);
  }
  if (shardId !== undefined) extensions.push([ExtensionType.ShardId, shardId]);
  return extensions;
}
