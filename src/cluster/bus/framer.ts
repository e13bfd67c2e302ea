import { HeaderField, MalformedPacket, SIGNATURE } from './packet.js';

/** The signature and the length. */
const PREFIX_BYTES = 8;

/** Cuts a stream into packets. It holds only what has arrived, whatever length a packet claims. */
export class Framer {
  heldBytes = 0;
  private chunks: Buffer[] = [];
  /** Nothing can be decided before this much is held. */
  private needed = PREFIX_BYTES;

  /** The chunk is kept, and must not be written to afterwards. */
  push(chunk: Buffer): void {
    this.chunks.push(chunk);
    this.heldBytes += chunk.length;
  }

  /** The next whole packet, if there is one. It may be `limit` bytes long at most. */
  next(limit: number): Buffer | undefined {
    if (this.heldBytes < this.needed) return undefined;
    const bytes = this.chunks.length === 1 ? this.chunks[0] : Buffer.concat(this.chunks, this.heldBytes);
    const length = bytes.readUInt32BE(HeaderField.Length);
    if (bytes.toString('latin1', 0, SIGNATURE.length) !== SIGNATURE || length < HeaderField.End || length > limit) {
      throw new MalformedPacket('bad message length or signature');
    }
    const isWhole = bytes.length >= length;
    const rest = isWhole ? bytes.subarray(length) : bytes;
    this.chunks = rest.length > 0 ? [rest] : [];
    this.heldBytes = rest.length;
    this.needed = isWhole ? PREFIX_BYTES : length;
    return isWhole ? bytes.subarray(0, length) : undefined;
  }
}
