import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Config } from '../../config/config.js';
import { decodeConfig, linesOf } from '../../config/directives.js';
import { replaceFile } from '../../config/replace-file.js';
import { lineOf, rewritten } from '../../config/rewrite.js';
import { syncFolder } from '../../persistence/pending-file.js';
import { splitWords } from '../../protocol/quoting.js';
import { statementsOf, subjectOf } from '../directives.js';
import type { SavedState } from '../saved-state.js';

function subjectOfLine(line: string): string | undefined {
  const [first, ...statement] = splitWords(line) ?? [];
  return first?.toLowerCase() === 'sentinel' && statement.length > 0 ? subjectOf(statement) : undefined;
}

/** Replaces the `sentinel` lines. The others stay, and so a comment stays with the line that it is about. */
function withState(contents: string, state: SavedState): string {
  const lines = contents === '' ? [] : linesOf(contents.replace(/\r?\n$/, ''));
  const subjects = lines.map(subjectOfLine);
  const stated = new Set(subjects);
  const unplaced = new Map<string, string[]>();
  for (const statement of statementsOf(state, (subject) => stated.has(subject))) {
    const subject = subjectOf(statement);
    unplaced.set(subject, [...(unplaced.get(subject) ?? []), lineOf('sentinel', statement)]);
  }
  const kept = subjects.flatMap((subject, index) => {
    if (subject === undefined) return lines[index];
    const replacement = unplaced.get(subject) ?? [];
    unplaced.delete(subject);
    return replacement;
  });
  const lineEnd = contents.includes('\r\n') ? '\r\n' : '\n';
  return [...kept, ...[...unplaced.values()].flat()].map((line) => line + lineEnd).join('');
}

/** Writes the state, with the settings and users, so that a power cut leaves the old file or, after this, the new. */
export function saveToFile(file: string, config: Config, state: SavedState): void {
  const contents = existsSync(file) ? decodeConfig(readFileSync(file)) : '';
  replaceFile(file, withState(rewritten(contents, config, false), state));
  syncFolder(dirname(realpathSync(file)));
}
