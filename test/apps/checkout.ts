import { execFile, execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify, stripVTControlCharacters } from 'node:util';
import { afterAll } from 'vitest';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
/** For steps that install packages. */
export const SLOW = 300_000;

/** The environment of a shell, without what npm and vitest have added for this run. */
export const ENVIRONMENT = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(npm_(package|lifecycle|config_local)|VITEST|NODE_ENV$|REDISCLI)/.test(name),
  ),
);

/** A folder outside the checkout that is removed after the file's tests. */
export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'respite-package-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }), SLOW);
  return folder;
}

/** Copies the files that a commit of everything would hold, or those of them that pass the test. */
export function copyCheckout(target, admits = () => true) {
  const listing = execFileSync('git', ['ls-files', '--cached', '--others', '--exclude-standard'], { cwd: ROOT });
  for (const file of listing.toString().trim().split('\n').filter(admits)) {
    if (existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(target, file));
  }
}

/** Runs a shell line that must succeed, and returns what it printed. */
export async function shell(cwd, line, env = ENVIRONMENT) {
  try {
    const { stdout, stderr } = await promisify(execFile)('sh', ['-c', line], { cwd, env, timeout: SLOW });
    return stripVTControlCharacters(stdout + stderr);
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`);
  }
}
