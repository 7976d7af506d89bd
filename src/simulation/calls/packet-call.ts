import type { FlowSpec } from '../../model/config.js';
import { clamp } from '../../model/vectors.js';
import { PacketQueue } from './packet-queue.js';
import type { SentFrame } from './score.js';
import { type Arrival, type Controller, LEAST_KBPS, PACKET_BITS } from './senders/controller.js';
import { frameBits, type Outcome, type PlayedCall, type Video } from './video-call.js';

interface Packet extends Arrival {
  number: number;
  frame: SentFrame & { missing: number };
}

/** A call whose sender paces packets under its own congestion control. A frame's time counts from its capture. */
export class PacketCall implements PlayedCall {
  readonly frames: SentFrame[] = [];
  private readonly queue: PacketQueue<Packet>;
  private readonly unsent: Packet[] = [];
  private readonly reports: { dueMs: number; arrivals: Packet[] }[] = [];
  private arrivals: Packet[] = [];
  private nextFrameMs: number;
  private nextPacketMs = 0;
  private nextReportMs = 0;
  private packetCount = 0;
  private heardCount = 0;

  constructor(
    private readonly video: Video,
    readonly budgetMs: number,
    startMs: number,
    private readonly uniform: () => number,
    private readonly controller: Controller,
  ) {
    this.nextFrameMs = startMs + (uniform() * 1000) / video.fps;
    this.queue = new PacketQueue(budgetMs, (packet, isMarked, atMs) => {
      this.arrivals.push(Object.assign(packet, { isMarked, arrivedMs: atMs }));
      if (--packet.frame.missing === 0) packet.frame.delayMs = atMs - packet.frame.sentMs;
    });
  }

  entryAt(nowMs: number): FlowSpec {
    const { controller, unsent, video } = this;
    this.feedBack(nowMs);
    controller.kbps = clamp(controller.kbps, Math.min(LEAST_KBPS, video.videoKbps), video.videoKbps);
    for (; this.nextFrameMs <= nowMs; this.nextFrameMs += 1000 / video.fps) this.encode();
    while (unsent.length > 0 && this.nextPacketMs <= nowMs) {
      const packet = unsent.shift() as Packet;
      packet.sentMs = Math.max(this.nextPacketMs, packet.frame.sentMs);
      this.nextPacketMs = packet.sentMs + packet.bits / (controller.pacing * controller.kbps);
      this.queue.add(packet, packet.bits, packet.sentMs);
    }
    const { backlogBits, headOfLineMs } = this.queue.report(nowMs);
    return { backlogBits, headOfLineMs, ecn: controller.isL4s };
  }

  take({ bits, markProbability }: Outcome, _startMs: number, endMs: number): void {
    this.queue.send(bits, markProbability, endMs);
  }

  private encode(): void {
    const bits = Math.max(1, frameBits(this.controller.kbps, this.video, this.uniform));
    const count = Math.ceil(bits / PACKET_BITS);
    const frame = { sentMs: this.nextFrameMs, bits, delayMs: Infinity, missing: count };
    this.frames.push(frame);
    for (let i = 0; i < count; i++)
      this.unsent.push({
        number: this.packetCount++,
        frame,
        bits: Math.ceil(bits / count),
        sentMs: 0,
        arrivedMs: 0,
        isMarked: false,
      });
  }

  private feedBack(nowMs: number): void {
    const { controller, reports } = this;
    if (this.arrivals.length > 0 && nowMs >= this.nextReportMs) {
      reports.push({ dueMs: nowMs + this.video.feedbackMs, arrivals: this.arrivals });
      [this.arrivals, this.nextReportMs] = [[], nowMs + controller.reportMs];
    }
    while (reports[0]?.dueMs <= nowMs) {
      const [{ arrivals }] = reports.splice(0, 1);
      const count = arrivals[arrivals.length - 1].number + 1;
      controller.hear(arrivals, count - this.heardCount - arrivals.length, nowMs);
      this.heardCount = count;
    }
  }
}
