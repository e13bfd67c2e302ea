import fs from 'node:fs';
import { dirname } from 'node:path';
import { syncFolder } from '../config/sync-folder.js';
import type { BufferPool } from '../memory/buffer-pool.js';
import { closeInBackground } from './closing.js';
import type { Chunk } from './spool.js';

/** With this much waiting for the disk, the snapshot waits too. */
const CONGESTED_BYTES = 4 * 1024 * 1024;
/** Syncing as it goes keeps the system from piling up dirty pages and then stalling every other write. */
const SYNC_EVERY_BYTES = 32 * 1024 * 1024;

export function writeFully(descriptor: number, bytes: Buffer, length: number): void {
  for (let at = 0; at < length; ) at += fs.writeSync(descriptor, bytes, at, length - at);
}

/** Runs something that unlinks the file, so that freeing its blocks, which can take long, happens off the main thread. */
export function releasingInBackground(path: string, unlink: () => void): void {
  const held = process.platform !== 'win32' && fs.existsSync(path) ? fs.openSync(path, 'r') : undefined;
  try {
    unlink();
  } finally {
    if (held !== undefined) closeInBackground(held);
  }
}

function settled<T>(start: (done: (error: Error | null, result?: T) => void) => void): Promise<T> {
  return new Promise((resolve, reject) => start((error, result) => (error ? reject(error) : resolve(result as T))));
}

/**
 * A file that is written under a temporary name, and takes its real one only when it is whole and on
 * disk: write, fsync, rename, fsync of the folder. Until then, whatever had that name is untouched.
 */
export class PendingFile {
  /** Told when the disk has caught up, or `failure` was set. */
  onProgress: () => void = () => {};
  /** The first error of a background write. Later writes are skipped. */
  failure: Error | undefined = undefined;
  private readonly descriptor: number;
  private background: Promise<void> = Promise.resolve();
  private queuedBytes = 0;
  private unsyncedBytes = 0;
  private ended = false;

  constructor(
    private readonly path: string,
    private readonly pool: BufferPool,
  ) {
    this.descriptor = fs.openSync(path, 'w');
  }

  /** Writes a whole file now. If that fails, nothing is left of it. */
  static replace(target: string, temporary: string, pool: BufferPool, fill: (file: PendingFile) => void): void {
    const file = new PendingFile(temporary, pool);
    try {
      fill(file);
      fs.fsyncSync(file.descriptor);
      file.publish(target);
    } finally {
      file.end();
    }
  }

  get isCongested(): boolean {
    return this.queuedBytes > CONGESTED_BYTES;
  }

  writeNow({ bytes, length }: Chunk): void {
    writeFully(this.descriptor, bytes, length);
    this.pool.giveBack(bytes);
  }

  /** Writes off the main thread. */
  write({ bytes, length }: Chunk): void {
    this.queuedBytes += length;
    this.enqueue(async () => {
      for (let at = 0; at < length; ) {
        at += await settled<number>((done) => fs.write(this.descriptor, bytes, at, length - at, null, done));
      }
      this.pool.giveBack(bytes);
      this.queuedBytes -= length;
      this.unsyncedBytes += length;
      if (this.unsyncedBytes >= SYNC_EVERY_BYTES) await this.syncInBackground();
    });
  }

  /** Settles when everything written is on disk, or `failure` is set. */
  sync(): Promise<void> {
    this.enqueue(() => this.syncInBackground());
    return this.background;
  }

  /** Gives the synced file its real name. */
  publish(target: string): void {
    releasingInBackground(target, () => fs.renameSync(this.path, target));
    syncFolder(dirname(target));
  }

  /** Closes the file, and removes it unless it was published. */
  end(): void {
    if (this.ended) return;
    this.ended = true;
    try {
      fs.rmSync(this.path, { force: true });
    } catch {
      // A temporary file that cannot be removed harms nothing, and must not hide why the writing ended.
    }
    closeInBackground(this.descriptor, this.background);
  }

  private syncInBackground(): Promise<void> {
    this.unsyncedBytes = 0;
    return settled((done) => fs.fsync(this.descriptor, done));
  }

  private enqueue(operation: () => Promise<void>): void {
    this.background = this.background.then(async () => {
      try {
        if (!this.ended && !this.failure) await operation();
      } catch (error) {
        this.failure = error as Error;
      }
      if (!this.ended) this.onProgress();
    });
  }
}
