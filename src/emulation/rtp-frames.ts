import type { SentFrame } from '../simulation/calls/score.js';

/** Per flow: about a minute of video, and room for its retransmissions and sound. */
const MAX_FRAMES = 2000;
const MAX_STREAMS = 4;

export interface RtpFrame extends SentFrame {
  timestamp: number;
  /** Its packets that have come and not left. */
  waiting: number;
  hasEnded: boolean;
}

/** Tells frames by RTP's time stamps and marker bits (RFC 3550), which SRTP leaves readable. */
export class RtpFrames {
  private readonly streams = new Map<number, RtpFrame[]>();

  /** The frame that a packet belongs to, if it is media. A frame's time counts from its first packet. */
  arrive(data: Buffer, nowMs: number): RtpFrame | undefined {
    const isControl = data[1] >= 192 && data[1] <= 223;
    // Version 2, and no padding, which is what a sender's probes are made of.
    if (data.length < 12 || data[0] >> 5 !== 4 || isControl) return undefined;
    const [timestamp, source] = [data.readUInt32BE(4), data.readUInt32BE(8)];
    if (!this.streams.has(source) && this.streams.size >= MAX_STREAMS) return undefined;
    const frames = this.streams.get(source) ?? [];
    this.streams.set(source, frames);
    if (frames.at(-1)?.timestamp !== timestamp)
      frames.push({ timestamp, sentMs: nowMs, bits: 0, delayMs: Infinity, waiting: 0, hasEnded: false });
    if (frames.length > MAX_FRAMES) frames.shift();
    const frame = frames[frames.length - 1];
    frame.bits += 8 * data.length;
    frame.waiting++;
    frame.hasEnded ||= data[1] >= 128;
    return frame;
  }

  /** The frames of the stream that has the most, which is the video. */
  video(): readonly SentFrame[] {
    return [...this.streams.values()].reduce((a, b) => (b.length > a.length ? b : a), []);
  }
}

export function leave(frame: RtpFrame, nowMs: number): void {
  if (--frame.waiting === 0 && frame.hasEnded) frame.delayMs = nowMs - frame.sentMs;
}
