import { expect, test } from 'vitest';
import { decodePacket } from '../../src/cluster/bus/decode.js';
import { encodePacket } from '../../src/cluster/bus/encode.js';
import { Framer } from '../../src/cluster/bus/framer.js';
import { HeaderField, MalformedPacket, PacketType } from '../../src/cluster/bus/packet.js';
import { parseNodesFile } from '../../src/cluster/nodes-file.js';
import { SlotSet } from '../../src/cluster/slot-set.js';
import { Slice } from '../../src/memory/slice.js';
import { Chance } from '../support/chance.js';
import { World } from './simulation.js';

/** One packet of each kind, from `sender` and about `other`. */
function samples(sender = 'a'.repeat(40), other = 'b'.repeat(40)) {
  const slots = new SlotSet();
  for (const slot of [0, 9, 16_383]) slots.set(slot, true);
  const address = { ip: 'sample.invalid', port: 7000, otherPort: 7443, busPort: 17_000 };
  const epochs = { currentEpoch: 2n ** 63n + 1n, configEpoch: 7n };
  const header = {
    sender,
    address,
    flags: 17,
    marks: 4,
    masterId: undefined,
    ...epochs,
    offset: 2 ** 40,
    slots,
    clusterIsDown: true,
  };
  const heartbeat = {
    rumours: [{ id: other, address, flags: 6, pingSentAt: 1000, pongReceivedAt: 1_700_000_000_000 }],
    hostname: 'node-1.example',
    nodename: 'eight888',
    shardId: sender,
    forgotten: [{ id: 'c'.repeat(40), seconds: 59 }],
  };
  const publication = { channel: Slice.of('news'), message: Slice.of('\0\xff') };
  return [
    ...[PacketType.Ping, PacketType.Pong, PacketType.Meet].map((type) => ({ type, ...heartbeat })),
    ...[PacketType.Publish, PacketType.PublishShard].map((type) => ({ type, ...publication })),
    ...[PacketType.VoteRequest, PacketType.Vote, PacketType.PauseRequest].map((type) => ({ type })),
    { type: PacketType.Fail, id: other },
    { type: PacketType.Update, id: other, configEpoch: 9n, slots },
  ].map((body) => ({ header, body }));
}

/** Damage that favours the fields which decide lengths and meanings. */
function mutated(chance, original) {
  let bytes = Buffer.from(original);
  if (chance.odds(0.3)) {
    bytes = Buffer.concat([bytes, Buffer.alloc(200)]).subarray(
      0,
      Math.max(HeaderField.End, bytes.length + chance.int(-200, 200)),
    );
    bytes.writeUInt32BE(bytes.length, HeaderField.Length);
  }
  for (let count = chance.int(1, 4); count > 0; count--) {
    const at = chance.odds(0.4)
      ? chance.int(0, HeaderField.Slots + 8)
      : chance.int(HeaderField.Master, bytes.length - 1);
    bytes[at] = chance.pick([0, 1, 8, 0x0a, 0x20, 0x2c, 0x61, 0x7f, 0xff, chance.int(0, 255)]);
  }
  return bytes;
}

test('every kind of packet reads back as it was written', () => {
  const plain = (packet) =>
    JSON.stringify(packet, (_name, value) =>
      value instanceof Slice || typeof value === 'bigint' ? `${value}` : value,
    );
  for (const packet of samples())
    expect(JSON.parse(plain(decodePacket(encodePacket(packet))))).toEqual(JSON.parse(plain(packet)));
});

test('packets are cut from a stream however it arrives', () => {
  const packets = samples().map(encodePacket);
  const stream = Buffer.concat(packets);
  for (const size of [1, 7, 2256, 5000, stream.length]) {
    const framer = new Framer();
    const frames = [];
    for (let at = 0; at < stream.length; at += size) {
      framer.push(stream.subarray(at, at + size));
      for (let frame = framer.next(10_000); frame; frame = framer.next(10_000)) frames.push(frame.toString('latin1'));
    }
    expect([frames, framer.heldBytes]).toEqual([packets.map((packet) => packet.toString('latin1')), 0]);
  }
});

test('a packet of a later version or an unknown type is passed over', () => {
  for (const field of [HeaderField.Version, HeaderField.Type]) {
    const bytes = encodePacket(samples()[0]);
    bytes.writeUInt16BE(99, field);
    expect(decodePacket(bytes)).toBeUndefined();
  }
});

test.for([1, 2, 3])(
  'a damaged packet closes its own link at most, and leaves a state that can be read back (seed %i)',
  (seed) => {
    const chance = new Chance(seed);
    const world = World.formed(seed, 2, 1);
    const [victim, bystander, sender, other] = [...world.hosts.slice(seed % 2 === 0 ? 0 : 2), ...world.hosts];
    const originals = samples(sender.id, other.id).map(encodePacket);
    const { links } = victim.machine;
    let malformed = 0;
    for (let round = 0; round < 400; round++) {
      const bytes = mutated(chance, chance.pick(originals));
      let isMalformed = false;
      try {
        const framer = new Framer();
        framer.push(bytes);
        const frame = framer.next(8 * 1024 * 1024);
        if (frame) decodePacket(frame);
      } catch (error) {
        expect(error).toBeInstanceOf(MalformedPacket);
        isMalformed = true;
      }
      const before = { links: [...links.all], disk: victim.disk };
      let isClosed = false;
      const wire = {
        localIp: victim.ip,
        remoteIp: sender.ip,
        unsentBytes: 0,
        send() {},
        close: () => (isClosed = true),
      };
      const events = links.accept(wire);
      victim.act(() => events.received(bytes));
      if (isMalformed) {
        malformed++;
        expect([isClosed, victim.disk === before.disk, before.links.every((link) => links.all.has(link))]).toEqual([
          true,
          true,
          true,
        ]);
      } else if (victim.disk !== before.disk) {
        expect(parseNodesFile(victim.disk, false, 0).assignedCount).toBe(victim.topology.assignedCount);
      }
      events.closed();
      world.run(5);
    }
    expect(malformed).toBeGreaterThan(100);
    expect(links.from(victim.sees(bystander))).toBeDefined();
  },
);
