import { clamp } from '../../model/vectors.js';
import type { Call } from './seat.js';
import { TUNING } from './tuning.js';

/**
 * The logarithm of what a self-adapting sender's claim is multiplied by. Such a sender climbs while it meets no delay,
 * so the delay of a full cell goes to those that have climbed far enough, and none to those below a good rate.
 */
export function steerOf({ kind, sender, seat }: Call): number {
  if (!kind.isSelfAdapting) return 0;
  if (seat.targetKbps === 0) return -TUNING.mostSteer;
  const kbps = Math.max(1e-9, sender.recentKbps);
  const rescue = kbps < seat.goodKbps ? TUNING.rescuePower * Math.log(seat.goodKbps / kbps) : 0;
  const steer = TUNING.steerPower * Math.log(seat.targetKbps / kbps);
  return clamp(steer, -TUNING.mostCut, TUNING.mostSteer) + Math.min(TUNING.mostSteer, rescue);
}

/** The share of an L4S sender's packets to mark. Marks by rate are gentle, and leave its queue free to wait for good slots. */
export function markOf({ sender, seat, progress }: Call): number {
  const byAge = (progress.lateness - TUNING.markLateness) / (1 - TUNING.markLateness);
  const byRate = seat.targetKbps > 0 ? (sender.recentKbps / seat.targetKbps - 1) / TUNING.markSpan : 1;
  return clamp(Math.max(byAge, byRate), 0, 1);
}
