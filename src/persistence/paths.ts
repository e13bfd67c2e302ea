import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { getSystemErrorMap, types } from 'node:util';
import type { Config } from '../config/config.js';
import { bytesToText } from '../protocol/quoting.js';

export function rdbPath(config: Config): string {
  return join(config.get('dir'), bytesToText(config.get('dbfilename')));
}

/** Several servers may share a process and a folder, so the process ID alone would not make it unique. */
export function temporaryPath(folder: string, extension: string): string {
  return join(folder, `temp-${process.pid}-${randomBytes(4).toString('hex')}.${extension}`);
}

/** Why a file operation failed, without Node's code, call and path: "No space left on device". */
export function causeOf(error: unknown): string {
  const { errno = 0, message } = error as NodeJS.ErrnoException;
  const text = getSystemErrorMap().get(errno)?.[1];
  return text ? text[0].toUpperCase() + text.slice(1) : message;
}

export function isSystemError(error: unknown): boolean {
  // Under Jest, Node's own errors are of another realm and fail `instanceof`.
  return types.isNativeError(error) && 'syscall' in error;
}
