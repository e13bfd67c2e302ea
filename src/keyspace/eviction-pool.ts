import { NULL, type Ref } from '../memory/ref.js';
import type { Database } from './database.js';
import type { Usage } from './usage.js';

const CAPACITY = 16;

/**
 * The coldest keys that sampling has met so far, which makes a few samples a turn nearly as good as
 * true LRU or LFU. It holds references and not names, so each is checked before it is believed.
 */
export class EvictionPool {
  /** The database of the key that `take` last returned. */
  takenFrom: Database | undefined = undefined;
  /** The columns are ordered by coldness, coldest last. */
  private size = 0;
  private readonly coldness = new Int32Array(CAPACITY);
  private readonly entries = new Int32Array(CAPACITY);
  private readonly hashes = new Int32Array(CAPACITY);
  private readonly databases: (Database | undefined)[] = new Array(CAPACITY).fill(undefined);

  constructor(private readonly usage: Usage) {}

  clear(): void {
    this.size = 0;
  }

  offer(db: Database, entry: Ref): void {
    const coldness = this.usage.coldness(entry);
    if (this.size === CAPACITY && coldness <= this.coldness[0]) return;
    // Behind its equals, of which there are many, so that few candidates move.
    let place = this.size;
    while (place > 0 && this.coldness[place - 1] > coldness) place--;
    if (this.size < CAPACITY) {
      for (let index = this.size++; index > place; index--) this.move(index - 1, index);
    } else {
      place--;
      for (let index = 0; index < place; index++) this.move(index + 1, index);
    }
    this.coldness[place] = coldness;
    this.entries[place] = entry;
    this.hashes[place] = db.table.dict.hashOf(entry);
    this.databases[place] = db;
  }

  /** The coldest candidate that is still a key and has not been used since, or NULL. */
  take(needsDeadline: boolean): Ref {
    while (this.size > 0) {
      const place = --this.size;
      const db = this.databases[place] as Database;
      const entry = this.entries[place] as Ref;
      if (!db.table.dict.holds(entry, this.hashes[place]) || this.usage.coldness(entry) < this.coldness[place])
        continue;
      if (needsDeadline && db.table.deadline(entry) === undefined) continue;
      this.takenFrom = db;
      return entry;
    }
    return NULL;
  }

  private move(from: number, to: number): void {
    this.coldness[to] = this.coldness[from];
    this.entries[to] = this.entries[from];
    this.hashes[to] = this.hashes[from];
    this.databases[to] = this.databases[from];
  }
}
