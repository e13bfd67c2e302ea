/** The Jones polynomial, bit-reversed, in two halves. */
const POLYNOMIAL_HIGH = 0x95ac9329 | 0;
const POLYNOMIAL_LOW = 0xac4bc9b5 | 0;
const SLICES = 8;

/** For each count of following zero bytes and each byte, its remainder: the low half, then the high. */
const table = new Int32Array(SLICES * 256 * 2);

function fillTable(): void {
  for (let byte = 0; byte < 256; byte++) {
    let low = byte;
    let high = 0;
    for (let slice = 0; slice < SLICES; slice++) {
      for (let bit = 0; bit < 8; bit++) {
        const carry = -(low & 1);
        low = ((low >>> 1) | (high << 31)) ^ (carry & POLYNOMIAL_LOW);
        high = (high >>> 1) ^ (carry & POLYNOMIAL_HIGH);
      }
      table[(slice * 256 + byte) * 2] = low;
      table[(slice * 256 + byte) * 2 + 1] = high;
    }
  }
}

/** The CRC-64 of RDB files and DUMP payloads, eight bytes at a time. */
export class Crc64 {
  private readonly state = new Int32Array(2);

  constructor() {
    if (table[2] === 0) fillTable();
  }

  update(bytes: Buffer, start: number, end: number): this {
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    let low = this.state[0];
    let high = this.state[1];
    let at = start;
    for (; at + 8 <= end; at += 8) {
      const first = low ^ view.getInt32(at, true);
      const second = high ^ view.getInt32(at + 4, true);
      const a = (7 * 256 + (first & 0xff)) * 2;
      const b = (6 * 256 + ((first >> 8) & 0xff)) * 2;
      const c = (5 * 256 + ((first >> 16) & 0xff)) * 2;
      const d = (4 * 256 + (first >>> 24)) * 2;
      const e = (3 * 256 + (second & 0xff)) * 2;
      const f = (2 * 256 + ((second >> 8) & 0xff)) * 2;
      const g = (256 + ((second >> 16) & 0xff)) * 2;
      const h = (second >>> 24) * 2;
      low = table[a] ^ table[b] ^ table[c] ^ table[d] ^ table[e] ^ table[f] ^ table[g] ^ table[h];
      high = table[a + 1] ^ table[b + 1] ^ table[c + 1] ^ table[d + 1];
      high ^= table[e + 1] ^ table[f + 1] ^ table[g + 1] ^ table[h + 1];
    }
    for (; at < end; at++) {
      const index = ((low ^ bytes[at]) & 0xff) * 2;
      low = ((low >>> 8) | (high << 24)) ^ table[index];
      high = (high >>> 8) ^ table[index + 1];
    }
    this.state[0] = low;
    this.state[1] = high;
    return this;
  }

  /** Eight bytes, little-endian, as they are stored. */
  digest(): Buffer {
    const digest = Buffer.allocUnsafe(8);
    digest.writeInt32LE(this.state[0], 0);
    digest.writeInt32LE(this.state[1], 4);
    return digest;
  }
}
