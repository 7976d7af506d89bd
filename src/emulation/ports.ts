import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';

export interface Address {
  host: string;
  port: number;
}

/** The two ECN bits of an IP header (RFC 3168). */
export const ECN = { none: 0, l4s: 1, congested: 3 } as const;

export type Receiver = (data: Buffer, from: Address, ecn: number) => void;

export interface Port {
  readonly port: number;
  send(data: Buffer, to: Address, ecn: number): void;
  close(): void;
}

/** A way to open UDP ports. */
export interface Network {
  /** Whether it reads and writes the ECN bits. */
  readonly hasEcn: boolean;
  open(at: Address, receive: Receiver): Promise<Port>;
  /** Hands over what has arrived, where that does not happen by itself. */
  poll(): void;
}

/** Node's own sockets, which work everywhere and see no ECN bits. */
export const PLAIN_NETWORK: Network = {
  hasEcn: false,
  poll() {},
  async open({ host, port }, receive) {
    const socket = createSocket(isIPv6(host) ? 'udp6' : 'udp4');
    socket.bind(port, host);
    await once(socket, 'listening');
    // A peer that has gone is a lost packet, as on any path.
    socket.on('error', () => {});
    socket.on('message', (data, from) => receive(data, { host: from.address, port: from.port }, ECN.none));
    return {
      port: socket.address().port,
      send: (data, to) => socket.send(data, to.port, to.host),
      close: () => socket.close(),
    };
  },
};
