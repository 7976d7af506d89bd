import { amount, fraction, huge, real, record, signed, truth, type ValueOf } from '../../model/stored.js';
import type { User } from '../../model/users.js';
import { clamp } from '../../model/vectors.js';
import { isHeld } from './hold.js';
import { type Call, isAdmitted } from './seat.js';
import { TUNING } from './tuning.js';

const [LEAST_SHARE, MOST_SHARE] = [0.05, 4];

/** What a cell has learned that it can promise. */
export const HEADROOM = record({
  /** As a share of the band. It is not bound by 1, since costs are only estimates. */
  share: real(LEAST_SHARE, MOST_SHARE),
  /** Of the admitted calls, smoothed. */
  lateness: signed,
  startedAtMs: signed,
  /** When lateness last cost a call its place. */
  droppedAtMs: signed,
});
export type Headroom = ValueOf<typeof HEADROOM>;

/** What a plan promised, in shares of the band. */
export const PROMISE = record({
  madeAtMs: signed,
  load: amount,
  /** The part that only a dropped call gives back. */
  leastLoad: amount,
  /** The share of the load whose senders do not adapt by themselves. */
  obedientPart: fraction,
  /** The yield of the last step that was given: what one more share of the band is worth. */
  price: huge,
  /** Whether anyone wanted more. */
  isFull: truth,
});
export type Promised = ValueOf<typeof PROMISE>;

/** What the band has been doing. */
export interface Traffic {
  /** The cost, as a plan counts it, of what was really carried, and the share of subcarriers that were idle. */
  carriedLoad: number;
  idleShare: number;
  /** Of the admitted calls' peaks of lateness. */
  worstLateness: number;
  meanLateness: number;
}

export function newHeadroom(nowMs: number): Headroom {
  return { share: TUNING.firstShare, lateness: 0, startedAtMs: nowMs, droppedAtMs: nowMs - TUNING.drainingMs };
}

/** Whether there is hardly any rate left to take back, short of dropping a call. */
export function isRigid({ load, leastLoad }: Pick<Promised, 'load' | 'leastLoad'>): boolean {
  return load < 1.1 * leastLoad;
}

/**
 * A sender that probes for delay makes its own, so its lateness raises no alarm, and counts the more the further it is
 * above its least good rate: when even those calls wait, the cell is full.
 */
export function latenessOf(
  users: readonly User[],
  calls: readonly Call[],
  nowMs: number,
): Pick<Traffic, 'worstLateness' | 'meanLateness'> {
  let [worstLateness, total, weights] = [0, 0, 0];
  calls.forEach(({ seat, kind, hold, progress: { peakLateness } }, k) => {
    if (!isAdmitted(seat) || isHeld(hold) || nowMs - seat.admittedAtMs < TUNING.drainingMs) return;
    if (!kind.hearsOnlyDelay) worstLateness = Math.max(worstLateness, peakLateness);
    const weight = kind.hearsOnlyDelay ? clamp(seat.targetKbps / seat.goodKbps || 1, 1, 10) ** 2 : 1;
    const scale = kind.hearsOnlyDelay && !users[k].isFramed ? TUNING.hiddenLateness : 1;
    total += weight * Math.min(1, scale * peakLateness);
    weights += weight;
  });
  return { worstLateness, meanLateness: total / Math.max(1, weights) };
}

/**
 * The share falls as the oldest frames near their budget, and creeps up while there is a use for it. It stays near what
 * the band carries plus what is idle, so it can neither drift above the truth nor stick at nothing. `droppedAtMs` is now
 * if frames are about to be lost, with no rate left to take back.
 */
export function learnedHeadroom(before: Headroom, promised: Promised, traffic: Traffic, nowMs: number): Headroom {
  if (nowMs - before.droppedAtMs < TUNING.drainingMs) return before;
  const { calm, meanPart } = TUNING;
  const { load, leastLoad, isFull } = promised;
  const { carriedLoad, idleShare, worstLateness, meanLateness } = traffic;
  const elapsedMs = clamp(nowMs - promised.madeAtMs, 0, 5 * TUNING.planMs);
  const excess = meanPart * meanLateness + (1 - meanPart) * Math.min(1, worstLateness) - calm;
  const haste = 1 + TUNING.haste * Math.exp(Math.min(0, before.startedAtMs - nowMs) / TUNING.hasteMs);
  let { share } = before;
  // In a cell that is half empty, a late frame is one user's bad channel.
  const isBusy = isFull || load > 0.5 * share;
  if (excess > 0 && isBusy) {
    const lowered = Math.min(share, 1.03 * load) * Math.exp((-TUNING.shareFall * elapsedMs * excess) / 1000);
    share = Math.max(lowered, Math.min(share, 0.98 * leastLoad));
  } else if (isFull) share *= Math.exp((-TUNING.shareRise * haste * elapsedMs * excess) / 1000);
  const lateness = before.lateness + Math.min(1, elapsedMs / TUNING.latenessMs) * (excess + calm - before.lateness);
  if (isFull) share *= Math.exp(-TUNING.damping * (lateness - before.lateness));
  const least = excess > 0 ? 0 : TUNING.leastIdleWorth * idleShare + (1 - TUNING.queueingGain) * carriedLoad;
  const most = TUNING.mostIdleWorth * idleShare + (1 + TUNING.queueingGain * promised.obedientPart) * carriedLoad;
  share += Math.min(1, elapsedMs / TUNING.carriedMs) * (clamp(share, least, most) - share);
  const isAlarmed = worstLateness > TUNING.alarm && isBusy && isRigid(promised);
  return {
    share: clamp(isAlarmed ? Math.min(share, 0.97 * load) : share, LEAST_SHARE, MOST_SHARE) || TUNING.firstShare,
    lateness,
    startedAtMs: before.startedAtMs,
    droppedAtMs: isAlarmed ? nowMs : before.droppedAtMs,
  };
}
