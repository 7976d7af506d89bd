import { clamp } from '../../model/vectors.js';
import type { Call, Headroom } from './call.js';

const FIRST_SHARE = 0.9;
/** Shares of the delay budget: the lateness that is aimed at, and that at which a call is dropped. */
const CALM = 0.35;
const ALARM = 0.78;
/** The mean is steady, and the worst warns of one user in trouble, so lateness is a blend. */
const MEAN_PART = 0.7;
/** In ln(share) per second and unit of lateness. */
const RISE = 0.35;
const FALL = 0.8;
const HASTE = 3;
/** A queue sums any overload, so a share that only summed lateness would swing. It answers a change at once too. */
const DAMPING = 0.4;
const SMOOTHING_SECONDS = 0.2;
/** After a call is admitted or dropped, queues need this long to drain, and say nothing of the load. */
const DRAINING_MS = 200;
const [LEAST_SHARE, MOST_SHARE] = [0.05, 4];

export function newHeadroom(nowMs: number): Headroom {
  return {
    share: FIRST_SHARE,
    load: 0,
    leastLoad: 0,
    unusedLoad: 0,
    lateness: 0,
    isFull: false,
    startedAtMs: nowMs,
    plannedAtMs: nowMs,
    droppedAtMs: -Infinity,
  };
}

/** Whether there is hardly any rate left to take back, short of dropping a call. */
export function isRigid(load: number, leastLoad: number): boolean {
  return load < 1.1 * leastLoad;
}

/** Of the admitted users' peaks of lateness: the highest, and the mean. */
function latenessOf(calls: readonly Call[], nowMs: number): { worst: number; mean: number } {
  let [worst, total, count] = [0, 0, 0];
  for (const { admittedAtMs, startedAtMs, peakLateness } of calls) {
    if (admittedAtMs < 0 || (nowMs - admittedAtMs < DRAINING_MS && admittedAtMs !== startedAtMs)) continue;
    worst = Math.max(worst, peakLateness);
    total += Math.min(1, peakLateness);
    count++;
  }
  return { worst, mean: total / Math.max(1, count) };
}

/**
 * The share that may be promised falls as the oldest frame nears its budget, and creeps up while there is a use for it.
 * Returns whether frames are about to be lost, with no rate left to take back.
 */
export function learnHeadroom(headroom: Headroom, calls: readonly Call[], nowMs: number, seconds: number): boolean {
  if (nowMs - headroom.droppedAtMs < DRAINING_MS) return false;
  const { worst, mean } = latenessOf(calls, nowMs);
  const lateness = MEAN_PART * mean + (1 - MEAN_PART) * Math.min(1, worst);
  const { share, load, leastLoad } = headroom;
  // A new cell knows little, and learns faster.
  const haste = 1 + HASTE * Math.exp((headroom.startedAtMs - nowMs) / 1500);
  // In a cell that is half empty, a late frame is one user's bad channel.
  const isBusy = headroom.isFull || load > 0.5 * share;
  if (lateness > CALM && isBusy) {
    const lowered = Math.min(share, 1.03 * load) * Math.exp(-FALL * seconds * (lateness - CALM));
    headroom.share = Math.max(lowered, Math.min(share, 0.98 * leastLoad));
  } else if (headroom.isFull && headroom.unusedLoad < 0.15 * load)
    headroom.share *= Math.exp(RISE * haste * seconds * (CALM - lateness));
  const smoothed = headroom.lateness + Math.min(1, seconds / SMOOTHING_SECONDS) * (lateness - headroom.lateness);
  if (headroom.isFull) headroom.share *= Math.exp(-DAMPING * (smoothed - headroom.lateness));
  headroom.lateness = smoothed;
  headroom.share = clamp(headroom.share, LEAST_SHARE, MOST_SHARE);
  return worst > ALARM && isBusy && isRigid(load, leastLoad);
}
