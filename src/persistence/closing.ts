import fs from 'node:fs';

/** Descriptors belong to the process, so its servers share this. */
const closing = new Set<Promise<void>>();

/** Closes off the main thread, where freeing an unlinked file would take long, once `lastUse` has ended. */
export function closeInBackground(descriptor: number, lastUse?: Promise<unknown>): void {
  const closed: Promise<void> = Promise.resolve(lastUse)
    .then(() => new Promise((resolve) => fs.close(descriptor, resolve)))
    .then(() => void closing.delete(closed));
  closing.add(closed);
}

/** Settles once the files given up so far are closed. */
export async function filesClosed(): Promise<void> {
  await Promise.all(closing);
}
