import type { FlowSpec, QueuedFrame } from '../../model/config.js';
import { clamp, sum } from '../../model/vectors.js';
import type { SentFrame } from './score.js';

export const SENDERS = ['fixed', 'adaptive', 'advised', 'gcc', 'l4s'] as const;
export type Sender = (typeof SENDERS)[number];

/** Only `lookahead` gives a target, so under the other policies an advised sender adapts by itself. */
export function senderUnder(policy: string, sender: Sender): Sender {
  return sender === 'advised' && policy !== 'lookahead' ? 'adaptive' : sender;
}

export interface Video {
  sender: Sender;
  /** The most that it encodes. */
  videoKbps: number;
  fps: number;
  /** From the cell or the receiver to the sender. */
  feedbackMs: number;
}

/** What a slot did for a call. */
export interface Outcome {
  bits: number;
  targetKbps: number;
  markProbability: number;
}

export interface PlayedCall {
  readonly frames: SentFrame[];
  readonly budgetMs: number;
  /** Encodes the frames that are due, and returns its fields of a slot request. */
  entryAt(nowMs: number): FlowSpec;
  take(outcome: Outcome, startMs: number, endMs: number): void;
}

/** Frame sizes vary evenly within this share of their mean: about the spread of 3GPP TR 38.838. */
const SIZE_SPREAD = 0.18;

export function frameBits(kbps: number, { fps }: Video, uniform: () => number): number {
  return Math.round((1000 * (1 + SIZE_SPREAD * (2 * uniform() - 1)) * kbps) / fps);
}

// A rough self-adapting sender: it doubles each second until it first meets delay, and then gains a tenth.
const FIRST_KBPS = 300;
const LEAST_KBPS = 100;
const TOLERATED_SHARE = 0.4;
const BACK_OFF = 0.85;
const BACK_OFF_MS = 300;
const MEASURED_MS = 480;

/** One call's encoder, and its queue in the cell, from which a frame is thrown away once it is late. */
export class VideoCall implements PlayedCall {
  readonly frames: SentFrame[] = [];
  private readonly queue: { frame: SentFrame; bitsLeft: number }[] = [];
  private readonly advice = [{ heardMs: 0, kbps: 0 }];
  private nextMs: number;
  private adaptedKbps = FIRST_KBPS;
  private backedOffMs = -1;

  constructor(
    private readonly video: Video,
    readonly budgetMs: number,
    startMs: number,
    private readonly uniform: () => number,
  ) {
    this.nextMs = startMs + (uniform() * 1000) / video.fps;
  }

  entryAt(nowMs: number): FlowSpec {
    const frames = this.queueAt(nowMs);
    return this.video.sender === 'advised'
      ? { frames, followsTarget: true, maxKbps: this.video.videoKbps }
      : { frames };
  }

  take({ bits, targetKbps }: Outcome, startMs: number, endMs: number): void {
    this.deliver(bits, endMs);
    this.advise(targetKbps, startMs);
  }

  queueAt(nowMs: number): QueuedFrame[] {
    const { queue, video } = this;
    for (; this.nextMs <= nowMs; this.nextMs += 1000 / video.fps) {
      const frame = {
        sentMs: this.nextMs,
        bits: frameBits(this.kbpsAt(this.nextMs), video, this.uniform),
        delayMs: Infinity,
      };
      if (frame.bits === 0) continue;
      this.frames.push(frame);
      queue.push({ frame, bitsLeft: frame.bits });
    }
    while (queue.length > 0 && nowMs - queue[0].frame.sentMs >= this.budgetMs) queue.shift();
    return queue.map(({ frame, bitsLeft }) => [bitsLeft, nowMs - frame.sentMs]);
  }

  /** A slot that ends at `endMs` has carried these bits. */
  deliver(bits: number, endMs: number): void {
    const { queue } = this;
    for (let left = bits; left > 0 && queue.length > 0; ) {
      const taken = Math.min(left, queue[0].bitsLeft);
      left -= taken;
      queue[0].bitsLeft -= taken;
      if (queue[0].bitsLeft >= 0.5) return;
      queue[0].frame.delayMs = endMs - queue[0].frame.sentMs;
      queue.shift();
    }
  }

  advise(kbps: number, nowMs: number): void {
    if (kbps !== this.advice[this.advice.length - 1].kbps)
      this.advice.push({ heardMs: nowMs + this.video.feedbackMs, kbps });
  }

  private kbpsAt(nowMs: number): number {
    const { sender, videoKbps } = this.video;
    while (this.advice.length > 1 && this.advice[1].heardMs <= nowMs) this.advice.shift();
    return Math.min(
      videoKbps,
      sender === 'fixed' ? Infinity : sender === 'advised' ? this.advice[0].kbps : this.adapt(nowMs),
    );
  }

  private adapt(nowMs: number): number {
    const { feedbackMs, fps, videoKbps } = this.video;
    const [heardMs, toleratedMs] = [nowMs - feedbackMs, TOLERATED_SHARE * this.budgetMs];
    const recent = this.frames.slice(-Math.ceil((fps * (feedbackMs + MEASURED_MS + this.budgetMs)) / 1000));
    const isCongested = (recent.findLast(({ sentMs }) => sentMs + toleratedMs <= heardMs)?.delayMs ?? 0) > toleratedMs;
    if (!isCongested) this.adaptedKbps *= (this.backedOffMs < 0 ? 2 : 1.1) ** (1 / fps);
    else if (this.backedOffMs < 0 || nowMs - this.backedOffMs >= BACK_OFF_MS) {
      const arrived = recent.filter(
        ({ sentMs, delayMs }) => sentMs + delayMs <= heardMs && sentMs + delayMs > heardMs - MEASURED_MS,
      );
      this.adaptedKbps =
        BACK_OFF * clamp(sum(arrived.map(({ bits }) => bits)) / MEASURED_MS, this.adaptedKbps / 2, this.adaptedKbps);
      this.backedOffMs = nowMs;
    }
    this.adaptedKbps = Math.min(videoKbps, Math.max(LEAST_KBPS, this.adaptedKbps));
    return this.adaptedKbps;
  }
}
