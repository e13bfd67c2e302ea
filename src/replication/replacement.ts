/** Replaces a replica's data by its master's snapshot. */
import { monotonic } from '../keyspace/clock.js';
import type { RdbSource } from '../persistence/rdb/source.js';
import type { Work } from '../server/command.js';
import { KeyTable } from '../structures/key-table.js';
import type { Parts } from './context.js';
import type { Position } from './history.js';
import { DATABASE_FIELD } from './saved-position.js';
import type { Wire } from './wire.js';

const KEEP_ALIVE_MILLISECONDS = 500;

export type ReplacementParts = Parts<
  'aof' | 'config' | 'files' | 'history' | 'keyspace' | 'loading' | 'log' | 'snapshots'
>;

/** The data from before a load. */
interface OldData {
  /** The load has succeeded. */
  drop(): void;
  /** The load has failed, and what it left has been deleted. */
  restore(): void;
}

/**
 * To be run as the server's one command. If it throws, no part of the snapshot is left: the server is
 * empty, or with `repl-diskless-load swapdb` has its old data again.
 */
export function* replaceData(
  parts: ReplacementParts,
  wire: Wire,
  source: RdbSource,
  { id, offset }: Omit<Position, 'database'>,
): Work {
  const { aof, config, files, history, keyspace, loading, log, snapshots } = parts;
  let database = 0;
  const noteField = (name: string, value: string): void => {
    if (name === DATABASE_FIELD && /^\d+$/.test(value) && Number(value) < config.get('databases')) {
      database = Number(value);
    }
  };
  // A save that ended later would put the old data over the master's file.
  snapshots.cancel('save');
  aof.startOver();
  const old = config.get('repl-diskless-load') === 'swapdb' ? setAside(parts) : deleteOld(parts);
  log.notice('MASTER <-> REPLICA sync: Loading DB in memory');
  files.fieldRead.listen(noteField);
  try {
    yield* loading.run(source, keepingAlive(wire, files.read(source, 'the master', 'dump')));
  } catch (error) {
    files.clear();
    old.restore();
    throw error;
  } finally {
    files.fieldRead.listen(noteField, false);
  }
  old.drop();
  history.restart({ id, offset, database });
  // The new keys are changes that the `save` rules have not seen.
  keyspace.dirty += keyspace.keyCount;
}

function* keepingAlive(wire: Wire, steps: Work): Work {
  let sentAt = 0;
  for (const _step of steps) {
    if (monotonic() - sentAt >= KEEP_ALIVE_MILLISECONDS) {
      sentAt = monotonic();
      wire.keepAlive();
    }
    yield;
    wire.throwIfCancelled();
  }
}

function deleteOld({ config, files, history, keyspace, log }: ReplacementParts): OldData {
  log.notice('MASTER <-> REPLICA sync: Flushing old data');
  history.discard();
  keyspace.flush(keyspace.databases, config.get('replica-lazy-flush'));
  files.libraries.clear();
  return { drop() {}, restore() {} };
}

function setAside({ files: { libraries }, keyspace, loading, log }: ReplacementParts): OldData {
  const { reclaimer, storage } = keyspace;
  const { isIncomplete } = loading;
  const sources = libraries.sources();
  keyspace.events.flushing.emit(keyspace.databases);
  const tables = keyspace.databases.map((db) => ({ db, table: db.table }));
  for (const { db } of tables) db.table = new KeyTable(storage, keyspace.isSharded);
  libraries.clear();
  return {
    drop(): void {
      log.notice('MASTER <-> REPLICA sync: Discarding old DB in background');
      for (const { table } of tables) reclaimer.disposeTable(table, true);
    },
    restore(): void {
      log.notice('MASTER <-> REPLICA sync: Discarding the half-loaded data, and keeping the old');
      for (const { db, table } of tables) {
        reclaimer.disposeTable(db.table, false);
        db.table = table;
      }
      for (const code of sources) libraries.load(code, false);
      loading.isIncomplete = isIncomplete;
    },
  };
}
