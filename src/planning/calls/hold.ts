import { amount, record, type ValueOf } from '../../model/stored.js';
import type { Kind } from './kinds.js';
import type { Sender } from './sender.js';
import { TUNING } from './tuning.js';

/** The delay that is put on a sender on purpose. */
export const HOLD = record({
  /** Nothing of its queue is sent before it is this old. */
  ms: amount,
  /** Until another hold may start. */
  leftMs: amount,
});
export type Hold = ValueOf<typeof HOLD>;

export const NO_HOLD: Hold = { ms: 0, leftMs: 0 };

export function nextHold(
  before: Hold,
  kind: Kind,
  { recentKbps, usualKbps }: Sender,
  targetKbps: number,
  budgetMs: number,
  elapsedMs: number,
): Hold {
  if (!kind.hearsOnlyDelay || targetKbps === 0) return NO_HOLD;
  const { holdMs, restMs } = TUNING;
  let leftMs = before.leftMs - elapsedMs;
  if (leftMs <= 0) {
    if (Math.min(recentKbps, usualKbps) <= TUNING.holdRatio * targetKbps) return NO_HOLD;
    leftMs = holdMs + restMs;
  }
  if (recentKbps < TUNING.answerRatio * usualKbps) leftMs = Math.min(leftMs, restMs);
  const rise = Math.min(1, TUNING.firstHold + (holdMs + restMs - leftMs) / TUNING.riseMs);
  return { ms: leftMs > restMs ? rise * TUNING.mostHoldShare * budgetMs : Math.max(0, before.ms - TUNING.fall * elapsedMs), leftMs };
}
