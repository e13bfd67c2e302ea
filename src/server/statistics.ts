import { errorCode } from '../protocol/errors.js';

/** Scripts choose their own error codes, so the table of them needs a bound. */
const MAX_ERROR_CODES = 128;

/** The server's own counters, for INFO. */
export class Statistics {
  connectionsReceived = 0;
  rejectedConnections = 0;
  commandsProcessed = 0;
  inputBytes = 0;
  outputBytes = 0;
  reads = 0;
  writes = 0;
  errorReplies = 0;
  queryLimitDisconnections = 0;
  outputLimitDisconnections = 0;
  readonly errorsByCode = new Map<string, number>();

  countError(message: string): void {
    this.errorReplies++;
    const code = errorCode(message);
    const count = this.errorsByCode.get(code) ?? 0;
    if (count > 0 || this.errorsByCode.size < MAX_ERROR_CODES) this.errorsByCode.set(code, count + 1);
  }

  reset(): void {
    Object.assign(this, new Statistics());
  }
}
