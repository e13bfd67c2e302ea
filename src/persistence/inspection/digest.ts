import { createHash } from 'node:crypto';
import type { Keyspace } from '../../keyspace/keyspace.js';
import { Slice } from '../../memory/slice.js';
import { End } from '../../structures/quicklist-cursor.js';
import { StreamId } from '../../structures/stream-id.js';
import { hashType } from '../../types/hash.js';
import { listType } from '../../types/list.js';
import { setType } from '../../types/set.js';
import { streamType } from '../../types/stream/stream.js';
import { stringType } from '../../types/string.js';
import { type TypeName, Value } from '../../types/value.js';
import { sortedSetType } from '../../types/zset/sorted-set.js';
import { scoreText } from './score-text.js';

const DIGEST_BYTES = 20;
const TYPE_NUMBERS: Record<TypeName, number> = { string: 0, list: 1, set: 2, zset: 3, hash: 4, stream: 6 };
const HAS_DEADLINE = Slice.of('!!expire!!');
const FIELD_HAS_DEADLINE = Slice.of('!!hexpire!!');

/** Redis's fingerprint of data. It is the same in every encoding, and sees whether there is a deadline but not which. */
export class Digest {
  private readonly state = Slice.of(Buffer.alloc(DIGEST_BYTES));

  /** Takes in something whose place among the others does not matter. */
  include(part: Slice | Digest): this {
    const hash = sha1(part instanceof Digest ? part.state : part);
    for (let index = 0; index < DIGEST_BYTES; index++) this.state.bytes[index] ^= hash[index];
    return this;
  }

  /** Takes in something whose place matters. */
  append(part: Slice): this {
    this.state.bytes = sha1(this.include(part).state);
    return this;
  }

  appendNumber(value: number): this {
    const bytes = Buffer.allocUnsafe(4);
    bytes.writeUInt32BE(value);
    return this.append(Slice.of(bytes));
  }

  appendValue(value: Value): this {
    this.appendNumber(TYPE_NUMBERS[value.typeName]);
    CONTENTS[value.typeName](this, value);
    return value.deadline === undefined ? this : this.include(HAS_DEADLINE);
  }

  toString(): string {
    return this.state.bytes.toString('hex');
  }
}

function sha1({ bytes, start, end }: Slice): Buffer {
  return createHash('sha1').update(bytes.subarray(start, end)).digest();
}

const CONTENTS: Record<TypeName, (digest: Digest, value: Value) => void> = {
  string(digest, { table, entry }) {
    digest.append(stringType.open(table, entry).read());
  },
  list(digest, { table, entry }) {
    const list = listType.open(table, entry);
    const cursor = list.cursor(End.Head);
    for (let left = list.length; left > 0; left--) digest.append(cursor.next());
  },
  set(digest, { table, entry }) {
    setType.open(table, entry).each((member) => void digest.include(member));
  },
  zset(digest, { table, entry }) {
    sortedSetType.open(table, entry).each((member, score) => {
      digest.include(new Digest().append(member).append(Slice.of(scoreText(score))));
    });
  },
  hash(digest, { table, entry }) {
    const { fields } = hashType.open(table, entry);
    const text = new Slice();
    fields.each((place) => {
      const field = new Digest().append(fields.name(place, text)).append(fields.value(place, text));
      digest.include(fields.deadline(place) === Infinity ? field : field.include(FIELD_HAS_DEADLINE));
    });
  },
  stream(digest, { table, entry }) {
    const cursor = streamType.open(table, entry).stream.entries.range(StreamId.MIN, StreamId.MAX);
    while (cursor.next()) {
      digest.append(Slice.of(`${cursor.id.time}.${cursor.id.sequence}`));
      for (let left = cursor.fieldCount; left > 0; left--) digest.append(cursor.nextField()).append(cursor.nextValue());
    }
  },
};

/** Of all keys as they are stored, including those whose time is up. */
export function digestOfAll({ databases }: Keyspace): Digest {
  const digest = new Digest();
  for (const { index, size, table } of databases) {
    if (size === 0) continue;
    digest.appendNumber(index);
    table.dict.each((entry) => {
      const value = new Value(table, entry);
      digest.include(new Digest().append(value.key()).appendValue(value));
    });
  }
  return digest;
}
