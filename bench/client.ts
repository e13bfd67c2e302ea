import { once } from 'node:events';
import { connect, type Socket } from 'node:net';

export type Words = readonly (string | number)[];

export function encode(commands: readonly Words[]): Buffer {
  const word = (value: string | number): string => `$${String(value).length}\r\n${value}\r\n`;
  return Buffer.from(commands.map((words) => `*${words.length}\r\n${words.map(word).join('')}`).join(''), 'latin1');
}

/** A RESP2 connection that counts replies without decoding them, so that it is cheaper than the server. */
export class Client {
  /** The error replies that are expected. Any other rejects. */
  tolerated: RegExp | undefined;
  private rest: Buffer = Buffer.alloc(0);
  /** Values still to come before the awaited replies are whole. */
  private missing = 0;
  private captured: Buffer[] | undefined;
  private failure: Error | undefined;
  private settle: () => void = () => {};

  static async open(port: number): Promise<Client> {
    const socket = connect({ port, host: '127.0.0.1', noDelay: true });
    await once(socket, 'connect');
    return new Client(socket);
  }

  private constructor(readonly socket: Socket) {
    socket.on('data', (chunk: Buffer) => this.receive(chunk));
    socket.on('error', () => {});
    socket.on('close', () => {
      this.failure ??= new Error('the server closed the connection');
      this.settle();
    });
  }

  /** Sends encoded commands and waits for `replies` replies. An error reply rejects. */
  exchange(requests: Buffer, replies: number): Promise<void> {
    this.missing += replies;
    this.socket.write(requests);
    return new Promise((resolve, reject) => {
      this.settle = () => (this.failure ? reject(this.failure) : resolve());
    });
  }

  /** The reply as it was sent. */
  async call(...words: Words): Promise<string> {
    const captured: Buffer[] = [];
    this.captured = captured;
    await this.exchange(encode([words]), 1);
    this.captured = undefined;
    return Buffer.concat(captured).toString('latin1');
  }

  /** Sends `count` commands in large pipelines. */
  async load(count: number, command: (index: number) => Words, batch: number = 1000): Promise<void> {
    for (let start = 0; start < count; start += batch) {
      const commands = Array.from({ length: Math.min(batch, count - start) }, (_, index) => command(start + index));
      await this.exchange(encode(commands), commands.length);
    }
  }

  /** Numeric fields of INFO. */
  async info(...fields: string[]): Promise<number[]> {
    const lines = (await this.call('INFO')).split('\r\n');
    return fields.map((field) => Number(lines.find((line) => line.startsWith(`${field}:`))?.slice(field.length + 1)));
  }

  async keyCount(): Promise<number> {
    return Number((await this.call('DBSIZE')).slice(1));
  }

  close(): void {
    this.socket.destroy();
  }

  private noteError(message: string): void {
    if (!this.tolerated?.test(message)) this.failure ??= new Error(message);
  }

  private receive(chunk: Buffer): void {
    this.captured?.push(chunk);
    const bytes = this.rest.length > 0 ? Buffer.concat([this.rest, chunk]) : chunk;
    let at = 0;
    while (at < bytes.length) {
      let end = at + 1;
      let number = 0;
      for (; end < bytes.length && bytes[end] !== 0x0d; end++) number = number * 10 + bytes[end] - 0x30;
      const marker = String.fromCharCode(bytes[at]);
      const isNull = bytes[at + 1] === 0x2d;
      const next = end + 2 + (marker === '$' && !isNull ? number + 2 : 0);
      if (next > bytes.length) break;
      if (marker === '-') this.noteError(bytes.toString('latin1', at + 1, end));
      this.missing += marker === '*' && !isNull ? number - 1 : -1;
      at = next;
    }
    this.rest = bytes.subarray(at);
    if (this.missing === 0) this.settle();
  }
}
