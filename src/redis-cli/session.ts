import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { systemCause } from '../config/setting.js';
import { BufferPool } from '../memory/buffer-pool.js';
import { textToBytes } from '../protocol/quoting.js';
import { Reply } from '../protocol/reply.js';
import { ReplyReader } from '../protocol/reply-reader.js';
import type { Options } from './options.js';
import { SHOWN, type Shown } from './output.js';

/** One connection, on which each command waits for its reply. */
export class Session {
  private readonly input: AsyncIterator<Buffer>;

  static async open({ host = '127.0.0.1', port = '6379', socket: path, ...options }: Options): Promise<Session> {
    const target = path === undefined ? { host, port: Number(port) } : { path };
    const file = (name: string | undefined): Buffer | undefined =>
      name === undefined ? undefined : readFileSync(name);
    const credentials = { ca: file(options.cacert), cert: file(options.cert), key: file(options.key) };
    // Like redis-cli, it checks who signed the certificate, and not whose name it bears.
    const checks = { rejectUnauthorized: !options.insecure, checkServerIdentity: (): undefined => undefined };
    try {
      const socket = options.tls
        ? connectTls({ ...target, ...credentials, ...checks, servername: options.sni })
        : connect(target);
      await once(socket, options.tls ? 'secureConnect' : 'connect');
      return new Session(socket);
    } catch (error) {
      const cause = systemCause((error as AggregateError).errors?.[0] ?? error);
      throw new Error(`Could not connect to Redis at ${path ?? `${host}:${port}`}: ${cause}`);
    }
  }

  private constructor(private readonly socket: Socket) {
    this.input = socket[Symbol.asyncIterator]();
  }

  /** Undefined if the server closes the connection instead of answering. */
  async call(words: readonly string[]): Promise<Shown | undefined> {
    const request = new Reply(new BufferPool());
    request.strings(words.map(textToBytes));
    this.socket.write(request.bytes.subarray(0, request.length));
    const chunks: Buffer[] = [];
    while (true) {
      const value: Buffer | undefined = (await this.input.next().catch(() => undefined))?.value;
      if (value === undefined) return undefined;
      chunks.push(value);
      const reply = value.at(-1) === 0x0a ? wholeReply(Buffer.concat(chunks)) : undefined;
      if (reply) return reply;
    }
  }

  close(): void {
    this.socket.destroy();
  }
}

function wholeReply(bytes: Buffer): Shown | undefined {
  try {
    return new ReplyReader(SHOWN).read(bytes, 0, bytes.length);
  } catch {
    return undefined;
  }
}
