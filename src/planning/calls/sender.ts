import { copierOf } from '../../model/copier.js';
import { amount, record, signed, truth, type ValueOf } from '../../model/stored.js';
import { TUNING } from './tuning.js';

/** What a sender has been seen to send. */
export const SENDER = record({
  /** Its arrivals, averaged over `recentMs` and over `usualMs`. */
  recentKbps: amount,
  usualKbps: amount,
  /** Its rate over whole frames, or 0 when that is not yet known. */
  sendsKbps: amount,
  /** The span over which that is being measured, which starts and ends as a frame arrives. −1 before the first. */
  spanStartMs: signed,
  spanBits: signed,
  /** The spans so far, and those in which its queue was never late. */
  spanCount: amount,
  calmSpans: amount,
  /** A late queue may be dropping what arrives. */
  isSpanShort: truth,
  lastSpanKbps: amount,
  /** The rate from which it has been rising in every span, and the extremes of `sendsKbps`. */
  riseFromKbps: amount,
  rises: amount,
  lowKbps: amount,
  highKbps: amount,
  /** Whether it has ever chosen its own rate. One that then sits through delay is still no fixed sender. */
  adapts: truth,
});
export type Sender = ValueOf<typeof SENDER>;

export const NEW_SENDER: Sender = {
  recentKbps: 0,
  usualKbps: 0,
  sendsKbps: 0,
  spanStartMs: -1,
  spanBits: 0,
  spanCount: 0,
  calmSpans: 0,
  isSpanShort: false,
  lastSpanKbps: 0,
  riseFromKbps: 0,
  rises: 0,
  lowKbps: 0,
  highKbps: 0,
  adapts: false,
};

const copySender = copierOf(NEW_SENDER);

function averaged(kbps: number, bits: number, elapsedMs: number, overMs: number): number {
  return Math.max(0, kbps + (bits - kbps * elapsedMs) / Math.max(elapsedMs, overMs));
}

function closeSpan(sender: Sender, kbps: number): void {
  const before = sender.sendsKbps;
  const isFirst = sender.spanCount < 2;
  sender.spanCount++;
  sender.calmSpans += Number(!sender.isSpanShort);
  if (sender.isSpanShort && kbps < before && !sender.adapts) return;
  const part = isFirst ? 1 : sender.adapts ? 0.5 : Math.max(0.25, 1 / (sender.spanCount - 1));
  sender.sendsKbps = before + part * (kbps - before);
  if (sender.spanCount > 1 && kbps > TUNING.spanRise * sender.lastSpanKbps) sender.rises++;
  else [sender.rises, sender.riseFromKbps] = [0, kbps];
  sender.lastSpanKbps = kbps;
  sender.lowKbps = isFirst ? kbps : Math.min(sender.lowKbps, sender.sendsKbps);
  sender.highKbps = isFirst ? kbps : Math.max(sender.highKbps, sender.sendsKbps);
  const isClimbing = sender.rises >= 2 && kbps > TUNING.climb * sender.riseFromKbps;
  const hasLeapt = sender.spanCount === 2 && kbps > TUNING.leap * before;
  sender.adapts ||= isClimbing || hasLeapt || sender.highKbps > TUNING.range * sender.lowKbps;
}

/**
 * The sender after a slot in which its queue grew by `grownBits`. A fall is the caller's rounding, unless the queue
 * `mayDrop` late frames.
 */
export function observedSender(
  before: Sender,
  nowMs: number,
  elapsedMs: number,
  grownBits: number,
  mayDrop: boolean,
): Sender {
  const sender = copySender(before);
  const arrivedBits = mayDrop ? Math.max(0, grownBits) : grownBits;
  sender.recentKbps = averaged(sender.recentKbps, arrivedBits, elapsedMs, TUNING.recentMs);
  sender.usualKbps = averaged(sender.usualKbps, arrivedBits, elapsedMs, TUNING.usualMs);
  const lengthMs = nowMs - sender.spanStartMs;
  const isFrame = arrivedBits > TUNING.frameMs * sender.sendsKbps;
  if (sender.spanStartMs < 0 && !isFrame) return sender;
  const wantedMs = !isFrame ? 2 * TUNING.spanMs : sender.spanCount === 0 ? TUNING.firstSpanMs : TUNING.spanMs;
  if (sender.spanStartMs < 0 || lengthMs >= wantedMs) {
    if (sender.spanStartMs >= 0) closeSpan(sender, Math.max(0, sender.spanBits) / lengthMs);
    sender.spanStartMs = nowMs;
    sender.spanBits = 0;
    sender.isSpanShort = false;
  }
  sender.spanBits += arrivedBits;
  sender.isSpanShort ||= mayDrop;
  return sender;
}
