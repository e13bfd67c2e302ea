import { fork } from 'node:child_process';

/** Node cannot fork, so the daemon is the same program started again, with this in its environment. */
const MARK = 'RESPITE_DAEMON';

/** What the daemon tells its parent: why it could not start, or nothing. */
interface Outcome {
  readonly failure?: string;
}

export function isDaemon(): boolean {
  return process.env[MARK] !== undefined && process.send !== undefined;
}

/**
 * Starts the server again in a session of its own, and settles once that one is ready or has failed.
 * So the exit code tells the truth, and the next line of a script can connect.
 */
export function startDaemon(argv: readonly string[], input: Buffer | undefined): Promise<Outcome> {
  const child = fork(process.argv[1], argv, {
    detached: true,
    env: { ...process.env, [MARK]: '1' },
    stdio: [input ? 'pipe' : 'ignore', 'ignore', 'ignore', 'ipc'],
  });
  child.stdin?.on('error', () => {}).end(input);
  return new Promise((resolve, reject) => {
    child.on('error', reject);
    child.on('disconnect', () => resolve({ failure: 'The server ended while it was starting.' }));
    child.on('message', (outcome: Outcome) => {
      resolve(outcome);
      child.unref();
      if (child.connected) child.disconnect();
    });
  });
}

/** Lets the parent of a daemon exit. It may have been killed meanwhile, which is no harm. */
export function releaseParent(outcome: Outcome): void {
  process.send?.(outcome, undefined, {}, () => {});
}
