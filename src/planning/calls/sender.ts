import type { Call } from './call.js';

/** A sender is held once it is this far over its target. Holding it sooner wastes more than it frees. */
const OVERSHOOT = 1.4;
/** The first span is short, so that a new call is soon weighed. Later ones hold about ten frames. */
const FIRST_SPAN_MS = 60;
const SPAN_MS = 290;
/** A rise in the queue counts as a frame if it is this much of the sender's time. Less is the caller's rounding. */
const FRAME_MS = 4;
/** Frame sizes and key frames move a fixed sender's rate by less than these. */
const RISE = 1.07;
const CLIMB = 1.25;
const RANGE = 1.4;

/** A sender is held for this long, and then left until its answer can be measured. */
const HOLD_MS = 130;
const HOLD_PERIOD_MS = 700;
const MAX_IDLE_HOLDS = 3;

function closeSpan(call: Call, kbps: number, nowMs: number): void {
  const before = call.sendsKbps;
  const isFirst = call.spanCount < 2;
  call.spanCount++;
  if (call.isSpanShort && kbps < before) return;
  call.sendsKbps = isFirst || call.adapts ? kbps : before + Math.max(0.25, 1 / (call.spanCount - 1)) * (kbps - before);
  if (call.spanCount > 1 && kbps > RISE * call.lastSpanKbps) call.rises++;
  else [call.rises, call.riseFromKbps] = [0, kbps];
  call.lastSpanKbps = kbps;
  call.lowKbps = isFirst ? kbps : Math.min(call.lowKbps, call.sendsKbps);
  call.highKbps = isFirst ? kbps : Math.max(call.highKbps, call.sendsKbps);
  if (call.adapts || !((call.rises >= 2 && kbps > CLIMB * call.riseFromKbps) || call.highKbps > RANGE * call.lowKbps))
    return;
  call.adapts = true;
  // It was admitted for a rate that it has outgrown.
  call.heldAtMs = nowMs - HOLD_PERIOD_MS + 2 * HOLD_MS;
  if (call.spanCount < 8) call.startedAtMs = nowMs;
  call.sendsKbps = kbps;
}

/** Measures what a sender sends, from the growth of its queue, and notices one that chooses its own rate. */
export function observeSender(call: Call, nowMs: number, arrivedBits: number, isLate: boolean): void {
  const lengthMs = nowMs - call.spanStartMs;
  const isFrame = arrivedBits > FRAME_MS * call.sendsKbps;
  if (call.spanStartMs < 0 && !isFrame) return;
  const wantedMs = call.spanCount === 0 ? FIRST_SPAN_MS : SPAN_MS;
  if (call.spanStartMs < 0 || lengthMs >= (isFrame ? wantedMs : 2 * SPAN_MS)) {
    if (call.spanStartMs >= 0) closeSpan(call, Math.max(0, call.spanBits) / lengthMs, nowMs);
    call.spanStartMs = nowMs;
    call.spanBits = 0;
    call.isSpanShort = false;
  }
  // A fall is the caller's rounding too, unless a late queue has dropped frames.
  call.spanBits += isLate ? Math.max(0, arrivedBits) : arrivedBits;
  call.isSpanShort ||= isLate;
}

/**
 * Whether a self-adapting sender is now to be given delay, the one signal that makes it back off before it loses
 * frames. One that never does is taken to have a fixed rate after all.
 */
export function isHeld(call: Call, nowMs: number): boolean {
  if (!call.adapts || call.admittedAtMs < 0) return false;
  if (call.heldAtMs >= 0 && nowMs - call.heldAtMs < HOLD_PERIOD_MS) return nowMs - call.heldAtMs < HOLD_MS;
  if (call.sendsKbps <= OVERSHOOT * call.targetKbps) return false;
  if (call.sendsKbps < 0.93 * call.heldFromKbps || nowMs - call.heldAtMs > 2 * HOLD_PERIOD_MS) call.holds = 0;
  if (call.holds === 0) call.heldFromKbps = call.sendsKbps;
  call.heldAtMs = nowMs;
  if (++call.holds <= MAX_IDLE_HOLDS) return true;
  call.adapts = false;
  call.holds = call.rises = 0;
  call.lowKbps = call.highKbps = call.sendsKbps;
  return false;
}

/** Whether its queue is long because it was held, and not because the cell is full. */
export function wasHeld({ heldAtMs }: Call, nowMs: number): boolean {
  return heldAtMs >= 0 && nowMs - heldAtMs < 2 * HOLD_MS;
}
