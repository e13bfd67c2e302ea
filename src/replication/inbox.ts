import fs from 'node:fs';
import type { BufferPool } from '../memory/buffer-pool.js';
import { rdbPath, temporaryPath } from '../persistence/paths.js';
import { PendingFile } from '../persistence/pending-file.js';
import { RdbSource } from '../persistence/rdb/source.js';
import { Spool } from '../persistence/spool.js';
import type { Parts } from './context.js';
import { keepsSyncFiles } from './sync-files.js';

/** Where a master's snapshot is kept until it has arrived whole. */
export interface Inbox {
  /** For the log. */
  readonly place: 'disk' | 'memory';
  /** It may keep the buffer. Settles when it can take more. */
  add(bytes: Buffer): Promise<void> | void;
  /** Everything has been added. */
  open(): Promise<RdbSource>;
  /** The snapshot has been loaded. Returns whether it has become the RDB file. */
  keep(): boolean;
  close(): void;
}

export function createInbox({
  clients,
  config,
  files,
  keyspace,
}: Parts<'clients' | 'config' | 'files' | 'keyspace'>): Inbox {
  const mode = config.get('repl-diskless-load');
  const isEmpty = keyspace.keyCount === 0 && files.libraries.sources().length === 0;
  if (mode === 'swapdb' || (mode === 'on-empty-db' && isEmpty) || !config.hasDir) return new MemoryInbox();
  const target = keepsSyncFiles(config) ? rdbPath(config) : undefined;
  return new FileInbox(temporaryPath(config.get('dir'), 'rdb'), target, clients.buffers);
}

/** A temporary file, which becomes the RDB file only once it has proved loadable. */
class FileInbox implements Inbox {
  readonly place = 'disk';
  private readonly file: PendingFile;
  private readonly output: Spool;
  private descriptor: number | undefined = undefined;

  constructor(
    private readonly path: string,
    private readonly target: string | undefined,
    pool: BufferPool,
  ) {
    this.file = new PendingFile(path, pool);
    this.output = new Spool(pool, (chunk) => this.file.write(chunk));
  }

  async add(bytes: Buffer): Promise<void> {
    const { file } = this;
    this.output.range(bytes, 0, bytes.length);
    while (file.isCongested && !file.failure) {
      await new Promise<void>((resolve) => {
        file.onProgress = resolve;
      });
    }
    if (file.failure) throw file.failure;
  }

  async open(): Promise<RdbSource> {
    this.output.seal();
    await this.file.sync();
    if (this.file.failure) throw this.file.failure;
    this.descriptor = fs.openSync(this.path, 'r');
    return RdbSource.ofFile(this.descriptor);
  }

  keep(): boolean {
    if (this.target !== undefined) this.file.publish(this.target);
    return this.target !== undefined;
  }

  close(): void {
    this.file.end();
    if (this.descriptor !== undefined) fs.close(this.descriptor, () => {});
  }
}

/** The pieces as they came. Each is let go as soon as it has been loaded. */
class MemoryInbox implements Inbox {
  readonly place = 'memory';
  private pieces: Buffer[] = [];
  private size = 0;

  add(bytes: Buffer): void {
    if (bytes.length > 0) this.pieces.push(bytes);
    this.size += bytes.length;
  }

  async open(): Promise<RdbSource> {
    const pieces = this.pieces.reverse();
    return RdbSource.ofReader((into, at, count) => {
      const piece = pieces.pop() as Buffer;
      if (piece.length > count) pieces.push(piece.subarray(count));
      return piece.copy(into, at, 0, count);
    }, this.size);
  }

  keep(): boolean {
    return false;
  }

  close(): void {
    this.pieces = [];
  }
}
