import { clamp } from '../../model/vectors.js';
import { type Call, isAdmitted } from './seat.js';
import { TUNING } from './tuning.js';

/**
 * The logarithm of what a self-adapting sender's claim is multiplied by. Such a sender climbs while it meets no delay,
 * so the delay of a full cell goes to those that have climbed far enough.
 */
export function steerOf({ kind, sender, progress, seat }: Call): number {
  if (!kind.isSelfAdapting) return 0;
  if (seat.targetKbps === 0) return -TUNING.mostSteer;
  const ratio = isAdmitted(seat) ? TUNING.policeRatio : TUNING.alivePoliceRatio;
  // A sender falls back to a part of what has just got through, so it is slowed only while that is above its target.
  const throughKbps = isAdmitted(seat) && kind.hearsOnlyDelay ? progress.shapedKbps : progress.carriedKbps;
  const kbps = Math.min(sender.recentKbps, Math.max(throughKbps, seat.targetKbps));
  const lastingKbps = Math.min(kbps, sender.usualKbps);
  const cut =
    TUNING.steerPower * Math.log(Math.min(ratio, kbps / seat.targetKbps)) +
    TUNING.policePower * Math.log(Math.max(1, lastingKbps / seat.targetKbps / ratio));
  return clamp(-cut, -TUNING.mostCut, TUNING.mostSteer);
}

/** The share of an L4S sender's packets to mark. Marks by rate are gentle, and leave its queue free to wait for good slots. */
export function markOf({ sender, seat, progress }: Call): number {
  const byAge = (progress.lateness - TUNING.markLateness) / (1 - TUNING.markLateness);
  const byRate = seat.targetKbps > 0 ? (sender.recentKbps / seat.targetKbps - 1) / TUNING.markSpan : 1;
  return clamp(Math.max(byAge, byRate), 0, 1);
}
