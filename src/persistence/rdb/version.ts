import type { Config } from '../../config/config.js';
import type { Keyspace } from '../../keyspace/keyspace.js';
import { ReplyError } from '../../protocol/errors.js';
import { Stream } from '../../types/stream/stream.js';
import { Version } from './constants.js';

/** What decides the oldest version that can hold some data. */
export interface Contents {
  readonly hasStreams: boolean;
  readonly hasFieldDeadlines: boolean;
}

export function contentsOf({ databases, storage: { containers } }: Keyspace): Contents {
  let hasStreams = false;
  for (let handle = 0; handle < containers.handleLimit; handle++)
    hasStreams ||= containers.find(handle) instanceof Stream;
  return { hasStreams, hasFieldDeadlines: databases.some((db) => db.table.fieldDeadlines.size > 0) };
}

/** Applies `rdb-version`. A forced version may lose a consumer's active time, but never a deadline. */
export function chooseVersion(config: Config, { hasStreams, hasFieldDeadlines }: Contents): Version {
  const setting = config.get('rdb-version');
  if (setting === 'auto')
    return hasFieldDeadlines ? Version.FieldDeadlines : hasStreams ? Version.ActiveTimes : Version.Listpacks;
  if (hasFieldDeadlines && Number(setting) < Version.FieldDeadlines) {
    throw new ReplyError(`ERR rdb-version ${setting} cannot hold hash fields that expire; set it to auto or 12`);
  }
  return Number(setting);
}
