import fs from 'node:fs';
import { closeInBackground } from '../closing.js';

/** A file that grows at its end, by all of a write or by none of it. */
export class LogFile {
  size: number;
  private readonly descriptor: number;
  private background: Promise<unknown> = Promise.resolve();

  /** What is in the file is on disk when this returns. */
  constructor(path: string, contents: 'keep' | 'discard') {
    this.descriptor = fs.openSync(path, contents === 'keep' ? 'r+' : 'w');
    try {
      this.size = fs.fstatSync(this.descriptor).size;
      this.sync();
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** After a failure, the next call must start with the same bytes: they cover whatever could not be taken back. */
  append(bytes: Buffer, length: number): void {
    let at = 0;
    try {
      while (at < length) at += fs.writeSync(this.descriptor, bytes, at, length - at, this.size + at);
    } catch (error) {
      if (at > 0) this.takeBack();
      throw error;
    }
    this.size += length;
  }

  sync(): void {
    fs.fsyncSync(this.descriptor);
  }

  /** Settles with the failure, or null. One may run at a time. */
  syncInBackground(): Promise<Error | null> {
    const done = new Promise<Error | null>((resolve) => fs.fsync(this.descriptor, resolve));
    this.background = done;
    return done;
  }

  close(): void {
    closeInBackground(this.descriptor, this.background);
  }

  private takeBack(): void {
    try {
      fs.ftruncateSync(this.descriptor, this.size);
    } catch {
      // The part that stays is a torn tail, which a load can cut.
    }
  }
}
