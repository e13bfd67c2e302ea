import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import type { Config } from '../config/config.js';
import type { Log } from './log.js';
import { joinHostPort } from './peer.js';

/** The server cannot start. The message is the cause, ready to print. */
export class StartError extends Error {}

const WILDCARDS = new Map([
  ['*', '0.0.0.0'],
  ['::*', '::'],
]);
/** Failures that only say that this machine lacks the address or its family. */
const UNAVAILABLE = new Set(['EADDRNOTAVAIL', 'EAFNOSUPPORT', 'EPROTONOSUPPORT', 'ENOPROTOOPT']);
const CAUSES = new Map([
  ['EADDRINUSE', 'Address already in use'],
  ['EACCES', 'Permission denied'],
  ['EADDRNOTAVAIL', 'Cannot assign requested address'],
]);

/** The listening sockets. */
export class Listener {
  /** The TCP port in use, once listening. */
  port = 0;
  private servers: Server[] = [];

  constructor(
    private readonly config: Config,
    private readonly log: Log,
    private readonly accept: (socket: Socket) => void,
  ) {}

  /** Listens on every `bind` address. With `anyPort` the system picks the port, which becomes the setting. */
  async listen(anyPort: boolean): Promise<void> {
    this.port = anyPort ? 0 : this.config.get('port');
    for (const address of anyPort || this.port > 0 ? this.config.get('bind') : []) {
      const name = address.replace(/^-/, '');
      try {
        await this.listenOn(WILDCARDS.get(name) ?? name);
      } catch (error) {
        const { code = '', message } = error as NodeJS.ErrnoException;
        if (address.startsWith('-') && UNAVAILABLE.has(code)) continue;
        this.close();
        const where = joinHostPort(name, this.port);
        throw new StartError(`Could not create server TCP listening socket ${where}: ${CAUSES.get(code) ?? message}`);
      }
    }
    if (this.servers.length === 0 && this.config.get('unixsocket') === '') {
      throw new StartError('Configured to not listen anywhere, exiting.');
    }
    if (anyPort) this.config.set([['port', String(this.port)]]);
  }

  close(): void {
    for (const server of this.servers) server.close();
    this.servers = [];
  }

  private listenOn(host: string): Promise<void> {
    const server = createServer({ pauseOnConnect: true, allowHalfOpen: true, noDelay: true }, this.accept);
    const backlog = this.config.get('tcp-backlog');
    return new Promise((resolve, reject) => {
      server.once('error', reject).listen({ host, port: this.port, backlog, ipv6Only: host.includes(':') }, () => {
        server.off('error', reject).on('error', (error) => this.log.warning(`Accepting a client: ${error.message}`));
        this.servers.push(server);
        this.port = (server.address() as AddressInfo).port;
        resolve();
      });
    });
  }
}
