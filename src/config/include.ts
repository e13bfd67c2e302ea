import { existsSync, readdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { Slice } from '../memory/slice.js';
import { matchesGlob } from '../protocol/glob.js';

const WILDCARD = /[*?[]/;

/** The files that an absolute `include` path names, in order. A pattern may match none; a plain path stands. */
export function expandInclude(path: string): string[] {
  if (!WILDCARD.test(path) || existsSync(path)) return [path];
  const name = basename(path);
  const pattern = Slice.of(Buffer.from(name));
  // As in a shell, a wildcard passes over hidden files, such as an editor's.
  const matches = (entry: string): boolean =>
    (name.startsWith('.') || !entry.startsWith('.')) && matchesGlob(pattern, Slice.of(Buffer.from(entry)));
  return expandInclude(dirname(path)).flatMap((folder) =>
    entriesOf(folder)
      .filter(matches)
      .sort()
      .map((entry) => join(folder, entry)),
  );
}

/** A folder that cannot be read is an error, since it may hold settings that matter. */
function entriesOf(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT' || code === 'ENOTDIR') return [];
    throw error;
  }
}
