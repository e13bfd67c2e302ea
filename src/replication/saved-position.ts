import type { Database } from '../keyspace/database.js';
import type { Slice } from '../memory/slice.js';
import type { Parts } from './context.js';
import { type Position, randomId } from './history.js';
import type { Role } from './role.js';

export const DATABASE_FIELD = 'repl-stream-db';
const ID_FIELD = 'repl-id';
const OFFSET_FIELD = 'repl-offset';

/**
 * Keeps the position in the RDB file, so that a server can resume after a restart. A master goes on
 * under a new ID: it may have written more before it stopped than the file holds.
 */
export function installSavedPosition(
  { config, files, history, keyspace, lifecycle }: Parts<'config' | 'files' | 'history' | 'keyspace' | 'lifecycle'>,
  role: Role,
): void {
  // FLUSHALL saves before it is in the stream, when the data is not that of any offset.
  let isFlushing = false;
  keyspace.events.flushAll.listen((phase) => {
    isFlushing = phase === 'before';
  });
  files.dumpFields = (): Record<string, string | number> => {
    const { position } = history;
    if (position === undefined || isFlushing) return {};
    return { [DATABASE_FIELD]: position.database, [ID_FIELD]: position.id, [OFFSET_FIELD]: position.offset };
  };

  const fields = new Map<string, string>();
  const noteField = (name: string, value: string): void => {
    const position = positionIn(fields.set(name, value), config.get('databases'));
    if (position === undefined) return;
    files.fieldRead.listen(noteField, false);
    history.restart(position);
    if (role.isMaster) history.branch(randomId());
  };
  // Replicas that resume still have the keys that expired while their master was down.
  const propagateExpiry = (db: Database, key: Slice): void =>
    db.propagateAlso([config.get('lazyfree-lazy-expire') ? 'UNLINK' : 'DEL', key]);
  const listen = (listening: boolean): void => {
    files.fieldRead.listen(noteField, listening);
    files.skippedExpired.listen(propagateExpiry, listening);
  };
  // The base of an AOF may be a master's file, but is not the end of the data.
  listen(!config.get('appendonly'));
  lifecycle.startSteps.push(async () => listen(false));
}

function positionIn(fields: ReadonlyMap<string, string>, databases: number): Position | undefined {
  const [id, offset, database] = [ID_FIELD, OFFSET_FIELD, DATABASE_FIELD].map((name) => fields.get(name) ?? '');
  const isValid = /^\w{40}$/.test(id) && /^\d{1,15}$/.test(offset) && /^\d+$/.test(database);
  return isValid && Number(database) < databases
    ? { id, offset: Number(offset), database: Number(database) }
    : undefined;
}
