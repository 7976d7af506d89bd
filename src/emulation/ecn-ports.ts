import { createRequire } from 'node:module';
import { getSystemErrorName } from 'node:util';
import type { Address, Network, Port, Receiver } from './ports.js';

// Node's sockets can neither read nor set the ECN bits, so these ports call the C library. The numbers and the
// layouts are those of 64-bit Linux.
const [AF_INET, DATAGRAM_NONBLOCKING, IP_TOS, IP_RECVTOS, POLLIN] = [2, 0x802, 1, 13, 1];
const [ADDRESS_BYTES, CONTROL_BYTES, MAX_DATAGRAM_BYTES] = [16, 24, 65_536];
/** Where each part of a `recvmsg` lies in one buffer. */
const AT = { message: 0, vector: 64, address: 80, control: 96, data: 128 };
/** Per port and poll, so that a flood cannot hold the slots up. */
const MAX_READS = 256;

type Call = (...values: (number | Buffer)[]) => number;

interface Koffi {
  load(name: string): { func(prototype: string): Call };
  errno(): number;
}

function packed({ host, port }: Address): Buffer {
  return Buffer.from([AF_INET, 0, port >> 8, port & 255, ...host.split('.').map(Number), 0, 0, 0, 0, 0, 0, 0, 0]);
}

const integer = (value: number): Buffer => Buffer.from(Int32Array.of(value).buffer);

class EcnNetwork implements Network {
  readonly hasEcn = true;
  private readonly libc: Record<string, Call>;
  private readonly receivers = new Map<number, Receiver>();
  private readonly space = Buffer.allocUnsafeSlow(AT.data + MAX_DATAGRAM_BYTES);
  private watched = new Int32Array(0);

  constructor(private readonly koffi: Koffi) {
    const library = koffi.load('libc.so.6');
    const prototypes = [
      'int socket(int, int, int)',
      'int bind(int, void *, int)',
      'int getsockname(int, void *, void *)',
      'int setsockopt(int, int, int, void *, int)',
      'int poll(void *, size_t, int)',
      'long recvmsg(int, void *, int)',
      'long sendto(int, void *, size_t, int, void *, int)',
      'int close(int)',
      'size_t memset(void *, int, size_t)',
    ];
    this.libc = Object.fromEntries(prototypes.map((text) => [text.split(/[ (]/)[1], library.func(text)]));
    const { space } = this;
    // memset returns its argument, which is the buffer's address.
    const base = BigInt(this.libc.memset(space, 0, space.length));
    const point = (at: number, to: number): number => space.writeBigUInt64LE(base + BigInt(to), at);
    point(AT.message, AT.address);
    point(AT.message + 16, AT.vector);
    space.writeUInt32LE(1, AT.message + 24);
    point(AT.message + 32, AT.control);
    point(AT.vector, AT.data);
    space.writeUInt32LE(MAX_DATAGRAM_BYTES, AT.vector + 8);
  }

  async open(at: Address, receive: Receiver): Promise<Port> {
    const { libc } = this;
    const [socket, address] = [libc.socket(AF_INET, DATAGRAM_NONBLOCKING, 0), packed(at)];
    if (socket < 0 || libc.bind(socket, address, ADDRESS_BYTES) < 0) {
      const code = getSystemErrorName(-this.koffi.errno());
      libc.close(socket);
      throw Object.assign(new Error(`bind ${code}`), { code });
    }
    libc.setsockopt(socket, 0, IP_RECVTOS, integer(1), 4);
    libc.getsockname(socket, address, integer(ADDRESS_BYTES));
    this.watch(() => this.receivers.set(socket, receive));
    let bits = 0;
    return {
      port: address.readUInt16BE(2),
      send(data, to, ecn) {
        if (ecn !== bits) libc.setsockopt(socket, 0, IP_TOS, integer(ecn), 4);
        bits = ecn;
        libc.sendto(socket, data, data.length, 0, packed(to), ADDRESS_BYTES);
      },
      close: () => this.watch(() => this.receivers.delete(socket) && libc.close(socket)),
    };
  }

  poll(): void {
    const { watched } = this;
    if (watched.length === 0 || this.libc.poll(Buffer.from(watched.buffer), watched.length / 2, 0) <= 0) return;
    for (let i = 0; i < watched.length; i += 2) if (watched[i + 1] >> 16) this.drain(watched[i]);
  }

  private watch(change: () => void): void {
    change();
    this.watched = Int32Array.from([...this.receivers.keys()].flatMap((socket) => [socket, POLLIN]));
  }

  private drain(socket: number): void {
    const { space } = this;
    for (let reads = 0; reads < MAX_READS; reads++) {
      space.writeUInt32LE(ADDRESS_BYTES, AT.message + 8);
      space.writeUInt32LE(CONTROL_BYTES, AT.message + 40);
      space[AT.control + 16] = 0;
      const length = Number(this.libc.recvmsg(socket, space, 0));
      if (length < 0) return;
      const host = space.subarray(AT.address + 4, AT.address + 8).join('.');
      const data = Buffer.from(space.subarray(AT.data, AT.data + length));
      this.receivers.get(socket)?.(
        data,
        { host, port: space.readUInt16BE(AT.address + 2) },
        space[AT.control + 16] & 3,
      );
    }
  }
}

/** IPv4 ports that carry ECN, or undefined where the platform or the optional package `koffi` is missing. */
export function ecnNetwork(): Network | undefined {
  if (process.platform !== 'linux' || !['x64', 'arm64'].includes(process.arch)) return undefined;
  try {
    return new EcnNetwork(createRequire(import.meta.url)('koffi'));
  } catch {
    return undefined;
  }
}
