import type { Work } from '../../server/command.js';
import type { Core } from '../../server/core.js';
import type { DiskGate } from '../disk-gate.js';
import { LoadError, type Loading } from '../loading.js';
import type { RdbFiles } from '../rdb-files.js';
import type { BackgroundSnapshots } from '../snapshot/background.js';

/** What the AOF shares with the RDB side. */
export interface SharedParts {
  readonly diskGate: DiskGate;
  readonly files: RdbFiles;
  readonly loading: Loading;
  readonly snapshots: BackgroundSnapshots;
}

export interface Aof {
  /** At a start with `appendonly yes`: replays the files, and opens the log for new writes. */
  load(): Work;
}

export function installAof(_core: Core, _shared: SharedParts): Aof {
  return {
    load() {
      throw new LoadError('appendonly is not supported');
    },
  };
}
