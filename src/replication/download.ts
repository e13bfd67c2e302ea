import { type Parts, printable } from './context.js';
import type { Inbox } from './inbox.js';
import { SyncError, type Wire } from './wire.js';

/** Reads a master's snapshot, in either framing, and leaves the wire at the first byte of the stream. */
export class Download {
  /** 0 if the master has not said. */
  totalBytes = 0;
  readBytes = 0;

  constructor(
    private readonly parts: Parts<'counters' | 'log' | 'statistics'>,
    private readonly wire: Wire,
  ) {}

  async into(inbox: Inbox): Promise<void> {
    const { log } = this.parts;
    const header = await this.wire.readLine();
    if (header.startsWith('-')) {
      throw new SyncError(`MASTER aborted replication with an error: ${printable(header.slice(1))}`);
    }
    if (/^\$EOF:.{40}$/s.test(header)) {
      log.notice(`MASTER <-> REPLICA sync: receiving streamed RDB from master with EOF to ${inbox.place}`);
      return this.readToMark(inbox, Buffer.from(header.slice('$EOF:'.length), 'latin1'));
    }
    if (!/^\$\d{1,15}$/.test(header)) {
      throw new SyncError(
        `Bad protocol from MASTER, no length of a snapshot (we received '${printable(header)}'), ` +
          'are you sure the host and port are right?',
      );
    }
    this.totalBytes = Number(header.slice(1));
    log.notice(`MASTER <-> REPLICA sync: receiving ${this.totalBytes} bytes from master to ${inbox.place}`);
    while (this.readBytes < this.totalBytes) {
      const bytes = await this.wire.read();
      const wanted = this.totalBytes - this.readBytes;
      this.wire.putBack(bytes.subarray(wanted));
      await inbox.add(this.counted(bytes.subarray(0, wanted)));
    }
  }

  /** The master sends nothing after the mark until it is acknowledged, so the mark is the last of a read. */
  private async readToMark(inbox: Inbox, mark: Buffer): Promise<void> {
    let tail: Buffer = Buffer.alloc(0);
    while (!tail.equals(mark)) {
      let bytes = this.counted(await this.wire.read());
      if (bytes.length < mark.length) bytes = Buffer.concat([tail, bytes]);
      else await inbox.add(tail);
      const split = Math.max(0, bytes.length - mark.length);
      await inbox.add(bytes.subarray(0, split));
      tail = bytes.subarray(split);
    }
  }

  private counted(bytes: Buffer): Buffer {
    this.readBytes += bytes.length;
    this.parts.counters.inputBytes += bytes.length;
    this.parts.statistics.inputBytes += bytes.length;
    return bytes;
  }
}
