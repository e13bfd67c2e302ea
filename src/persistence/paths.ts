import { join } from 'node:path';
import { types } from 'node:util';
import type { Config } from '../config/config.js';
import { entropy } from '../memory/entropy.js';
import { bytesToText } from '../protocol/quoting.js';

export function rdbPath(config: Config): string {
  return join(config.get('dir'), bytesToText(config.get('dbfilename')));
}

/** Several servers may share a process and a folder, so the process ID alone would not make it unique. */
export function temporaryPath(folder: string, extension: string): string {
  return join(folder, `temp-${process.pid}-${entropy(4).toString('hex')}.${extension}`);
}

export function isSystemError(error: unknown): boolean {
  // Under Jest, Node's own errors are of another realm and fail `instanceof`.
  return types.isNativeError(error) && 'syscall' in error;
}
