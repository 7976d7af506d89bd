import { amount, record, signed, type ValueOf } from '../../model/stored.js';
import { clamp } from '../../model/vectors.js';
import type { SlotContext } from '../context.js';
import { ageMsOf } from '../queues/queues.js';
import { budgetMsOf } from './kinds.js';
import { TUNING } from './tuning.js';

/** How a user's queue has been faring. */
export const PROGRESS = record({
  /** With a deadline: the age of its queue. */
  ageMs: amount,
  /** With none: how far it is behind its target, as time at that rate. */
  lagMs: signed,
  /** The share of its time that its queue has used, now and at most since the last plan. */
  lateness: signed,
  peakLateness: signed,
  /** What it has been sent, averaged over `carriedMs` and over `shapingMs`. */
  carriedKbps: amount,
  shapedKbps: amount,
});
export type Progress = ValueOf<typeof PROGRESS>;

export const NEW_PROGRESS: Progress = {
  ageMs: 0,
  lagMs: 0,
  lateness: 0,
  peakLateness: 0,
  carriedKbps: 0,
  shapedKbps: 0,
};

/** As a slot begins. */
export function observedProgress(
  { config, users, memory }: SlotContext,
  k: number,
  before: Progress,
  elapsedMs: number,
): Progress {
  const user = users[k];
  const slotMs = config.slotDurationMs;
  const budgetMs = budgetMsOf(user);
  let ageMs = 0;
  let lagMs = 0;
  let lateness = 0;
  if (budgetMs < Infinity) {
    ageMs = ageMsOf(user, memory.users[k], config);
    const sendingMs = Math.min(TUNING.sendingMs, budgetMs / 3);
    lateness = Math.max(0, ageMs - sendingMs) / (budgetMs - sendingMs);
  } else {
    const { evenUrgency, mostPacedUrgency, mostLagMs } = TUNING;
    const horizonMs = Math.max(10 * slotMs, Math.min(config.windowSlots * slotMs, mostLagMs));
    lagMs = user.backlogKbps > 0 ? before.lagMs + elapsedMs : 0;
    lagMs = clamp(lagMs, -evenUrgency * horizonMs, (mostPacedUrgency - evenUrgency) * horizonMs);
    lateness = evenUrgency + lagMs / horizonMs;
  }
  const carriedKbps = before.carriedKbps * Math.max(0, 1 - elapsedMs / TUNING.carriedMs);
  const shapedKbps = before.shapedKbps * Math.max(0, 1 - elapsedMs / TUNING.shapingMs);
  return { ageMs, lagMs, lateness, peakLateness: Math.max(before.peakLateness, lateness), carriedKbps, shapedKbps };
}

/** As it ends, having carried `kbps` for `slotMs`. */
export function countSent(progress: Progress, kbps: number, slotMs: number, targetKbps: number): void {
  progress.carriedKbps += kbps * Math.min(1, slotMs / TUNING.carriedMs);
  progress.shapedKbps += kbps * Math.min(1, slotMs / TUNING.shapingMs);
  if (targetKbps > 0) progress.lagMs = Math.max(-1e15, progress.lagMs - (slotMs * kbps) / targetKbps);
}
