import { MAX_QUEUED_BITS, MAX_QUEUED_PACKETS, PacketQueue } from '../simulation/calls/packet-queue.js';
import { type Address, ECN, type Network, type Port } from './ports.js';
import { leave, type RtpFrame, RtpFrames } from './rtp-frames.js';

/** The IPv4 and UDP headers, which the radio carries too. */
const HEADER_BYTES = 28;
/** After this much silence, a sender that has restarted on another port may take its flow's place. */
const SILENCE_MS = 2000;

export interface FlowSpec {
  /** Where the sender sends to. Port 0 takes a free one. */
  listen: Address;
  /** Without it, the receiver calls in at the flow's other port, as the sender does. */
  to?: Address;
  /** The only host that may call in. */
  onlyHost?: string;
}

interface Datagram {
  data: Buffer;
  ecn: number;
  dueMs: number;
  frame?: RtpFrame;
}

/** One side of a flow: a port, its one peer, and what is on the path from that peer. */
class End {
  port!: Port;
  private readonly path: Datagram[] = [];
  private pathBytes = 0;
  private heardMs = -Infinity;
  private peer: Address | undefined;

  constructor(
    private readonly given: Address | undefined,
    private readonly onlyHost: string | undefined,
  ) {
    this.peer = given;
  }

  /** Returns false for a stranger's packet, and when the path is full. */
  accept(datagram: Datagram, from: Address, nowMs: number): boolean {
    if (!this.given && nowMs - this.heardMs > SILENCE_MS && (this.onlyHost ?? from.host) === from.host)
      this.peer = from;
    if (from.host !== this.peer?.host || from.port !== this.peer.port) return false;
    this.heardMs = nowMs;
    if (this.path.length >= MAX_QUEUED_PACKETS || 8 * this.pathBytes >= MAX_QUEUED_BITS) return false;
    this.path.push(datagram);
    this.pathBytes += datagram.data.length;
    return true;
  }

  /** The next datagram that has come to the end of the path. */
  due(nowMs: number): Datagram | undefined {
    const datagram = this.path[0]?.dueMs <= nowMs ? this.path.shift() : undefined;
    this.pathBytes -= datagram?.data.length ?? 0;
    return datagram;
  }

  send(data: Buffer, ecn: number): void {
    if (this.peer) this.port.send(data, this.peer, ecn);
  }
}

/** One user's UDP flow. What its sender sends crosses the path and the cell. Replies cross only the path. */
export class Flow {
  readonly frames = new RtpFrames();
  readonly queue: PacketQueue<Datagram>;
  readonly counts = { sentBits: 0, dropped: 0, marked: 0 };
  /** Whether its sender has sent ECT(1). */
  isL4s = false;
  readonly sender: End;
  readonly receiver: End;

  constructor(
    private readonly spec: FlowSpec,
    budgetMs: number,
    private readonly pathMs: number,
  ) {
    this.sender = new End(undefined, spec.onlyHost);
    this.receiver = new End(spec.to, spec.onlyHost);
    this.queue = new PacketQueue(
      budgetMs,
      ({ data, ecn, frame }, isChosen, atMs) => {
        const isMarked = isChosen && ecn === ECN.l4s;
        this.receiver.send(data, isMarked ? ECN.congested : ecn);
        this.counts.sentBits += 8 * data.length;
        this.counts.marked += Number(isMarked);
        if (frame) leave(frame, atMs);
      },
      () => this.counts.dropped++,
    );
  }

  async open(network: Network, clockMs: () => number): Promise<void> {
    const open = async (end: End, at: Address): Promise<void> => {
      end.port = await network.open(at, (data, from, ecn) => {
        if (!end.accept({ data, ecn, dueMs: clockMs() + this.pathMs }, from, clockMs())) this.counts.dropped++;
      });
    };
    await open(this.sender, this.spec.listen);
    await open(this.receiver, { ...this.spec.listen, port: 0 }).catch((error) => {
      this.sender.port.close();
      throw error;
    });
  }

  /** Moves on what has crossed the path. */
  advance(nowMs: number): void {
    for (let reply = this.receiver.due(nowMs); reply; reply = this.receiver.due(nowMs))
      this.sender.send(reply.data, reply.ecn);
    for (let datagram = this.sender.due(nowMs); datagram; datagram = this.sender.due(nowMs)) {
      this.isL4s ||= datagram.ecn === ECN.l4s;
      datagram.frame = this.frames.arrive(datagram.data, nowMs);
      this.queue.add(datagram, 8 * (datagram.data.length + HEADER_BYTES), nowMs);
    }
  }

  close(): void {
    this.sender.port.close();
    this.receiver.port.close();
  }
}
