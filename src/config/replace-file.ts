import { randomBytes } from 'node:crypto';
import { chmodSync, existsSync, realpathSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { syncFolder } from './sync-folder.js';

/**
 * Gives a file new latin1 contents, so that a power cut leaves the old ones or, after this, the new. It
 * keeps its permissions, and a link to it stays a link. A new file is for its owner alone.
 */
export function replaceFile(file: string, contents: string): void {
  const exists = existsSync(file);
  const path = exists ? realpathSync(file) : file;
  const temporary = `${path}.${randomBytes(4).toString('hex')}`;
  try {
    writeFileSync(temporary, contents, { encoding: 'latin1', flag: 'wx', mode: 0o600, flush: true });
    if (exists) chmodSync(temporary, statSync(path).mode);
    renameSync(temporary, path);
  } finally {
    rmSync(temporary, { force: true });
  }
  syncFolder(dirname(path));
}
