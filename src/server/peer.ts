import type { Socket } from 'node:net';

export interface Endpoints {
  /** `address:port`, with an IPv6 address in brackets. */
  readonly remote: string;
  readonly local: string;
  /** Whether the peer is on this machine's loopback interface. */
  readonly isLocal: boolean;
}

export function endpointsOf(socket: Socket): Endpoints {
  const address = socket.remoteAddress ?? '?';
  return {
    remote: joinHostPort(address, socket.remotePort ?? 0),
    local: joinHostPort(socket.localAddress ?? '?', socket.localPort ?? 0),
    isLocal: address === '127.0.0.1' || address === '::1',
  };
}

export function joinHostPort(host: string, port: number): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}
