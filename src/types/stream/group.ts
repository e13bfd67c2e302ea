import type { Int64 } from '../../memory/int64.js';
import { NULL, type Ref } from '../../memory/ref.js';
import { Deliveries } from '../../structures/delivery.js';
import { Rax, Seek } from '../../structures/rax.js';
import type { Storage } from '../../structures/storage.js';
import { StreamId } from '../../structures/stream-id.js';
import { Roster } from './roster.js';

/** The `entriesRead` of a group that does not know, and the `activeAt` of a consumer that never was. */
export const UNKNOWN = -1;

export class Consumer {
  /** When it was last given an entry, in Unix milliseconds. */
  activeAt: number = UNKNOWN;

  constructor(
    readonly name: string,
    /** What stands for it in arena blocks. */
    readonly number: number,
    /** When it last asked for entries, in Unix milliseconds. */
    public seenAt: number,
    /** The IDs of its pending entries, without values: the group has the records. */
    readonly pending: Rax,
  ) {}
}

/** A copy of the record of an entry that was delivered and is not yet acknowledged. */
export interface PendingEntry {
  readonly id: StreamId;
  readonly consumer: Consumer;
  /** Unix milliseconds. */
  readonly deliveredAt: number;
  readonly deliveries: Int64;
}

/** A consumer group. Each pending entry is in the group's tree, and in that of exactly one consumer. */
export class Group {
  readonly consumers: Roster<Consumer>;
  private readonly records: Deliveries;
  private byNumber: (Consumer | undefined)[] = [];
  private vacantNumbers: number[] = [];

  constructor(
    private readonly storage: Storage,
    readonly name: string,
    /** The ID after which entries are new to the group. */
    public lastId: StreamId,
    /** How many of all the entries ever added lie up to `lastId`, or UNKNOWN. */
    public entriesRead: Int64,
    private readonly pending: Rax = new Rax(storage.arena),
  ) {
    this.consumers = new Roster(storage.hasher);
    this.records = new Deliveries(storage.arena);
  }

  get pendingCount(): number {
    return this.pending.size;
  }

  /** No consumer may have the name yet. */
  addConsumer(name: string, now: number): Consumer {
    const number = this.vacantNumbers.pop() ?? this.byNumber.length;
    return this.enrol(new Consumer(name, number, now, new Rax(this.storage.arena)));
  }

  /** Its pending entries go with it. */
  removeConsumer(consumer: Consumer): void {
    for (let entry = this.seekPending(StreamId.MIN, Seek.AtOrAfter, consumer); entry; ) {
      this.acknowledge(entry.id);
      entry = this.seekPending(entry.id, Seek.After, consumer);
    }
    this.consumers.remove(consumer);
    this.byNumber[consumer.number] = undefined;
    this.vacantNumbers.push(consumer.number);
  }

  findPending(id: StreamId): PendingEntry | undefined {
    const record = this.pending.get(id.toKey());
    return record === undefined ? undefined : this.describe(id, record);
  }

  /** The nearest pending entry in that direction, of the whole group or of one consumer. */
  seekPending(near: StreamId, seek: Seek, consumer?: Consumer): PendingEntry | undefined {
    const key = near.toKey();
    const found = (consumer ? consumer.pending : this.pending).seek(key, seek);
    if (found === undefined) return undefined;
    return this.describe(StreamId.fromKey(key), consumer ? (this.pending.get(key) as Ref) : found);
  }

  /** Up to `limit` pending entries in ascending order, from `low` on. The group may change meanwhile. */
  *pendingFrom(low: StreamId, limit: number, consumer?: Consumer): Generator<PendingEntry> {
    let entry: PendingEntry | undefined;
    for (let left = limit; left > 0; left--) {
      entry = this.seekPending(entry?.id ?? low, entry ? Seek.After : Seek.AtOrAfter, consumer);
      if (entry === undefined) return;
      yield entry;
    }
  }

  /** Makes the entry pending for this consumer, whoever had it before. */
  assign(id: StreamId, consumer: Consumer, deliveredAt: number, deliveries: Int64): void {
    const key = id.toKey();
    let record = this.pending.get(key);
    const previous = record === undefined ? undefined : this.ownerOf(record);
    if (record === undefined) {
      record = this.records.allocate();
      this.pending.set(key, record);
    }
    this.records.write(record, consumer.number, deliveredAt, deliveries);
    if (previous === consumer) return;
    previous?.pending.remove(key);
    consumer.pending.set(key, NULL);
  }

  /** Returns whether the entry was pending. */
  acknowledge(id: StreamId): boolean {
    const key = id.toKey();
    const record = this.pending.get(key);
    if (record === undefined) return false;
    this.ownerOf(record).pending.remove(key);
    this.pending.remove(key);
    this.storage.arena.free(record);
    return true;
  }

  clone(): Group {
    const twin = new Group(this.storage, this.name, this.lastId, this.entriesRead, this.pending.clone());
    twin.byNumber = this.byNumber.map(() => undefined);
    twin.vacantNumbers = [...this.vacantNumbers];
    for (const { name, number, seenAt, activeAt, pending } of this.consumers) {
      twin.enrol(new Consumer(name, number, seenAt, pending.clone())).activeAt = activeAt;
    }
    return twin;
  }

  /** The trees that hold all its arena blocks. */
  *trees(): Generator<Rax> {
    yield this.pending;
    for (const consumer of this.consumers) yield consumer.pending;
  }

  private enrol(consumer: Consumer): Consumer {
    this.byNumber[consumer.number] = consumer;
    return this.consumers.add(consumer);
  }

  private ownerOf(record: Ref): Consumer {
    return this.byNumber[this.records.owner(record)] as Consumer;
  }

  private describe(id: StreamId, record: Ref): PendingEntry {
    const { records } = this;
    return { id, consumer: this.ownerOf(record), deliveredAt: records.time(record), deliveries: records.count(record) };
  }
}
