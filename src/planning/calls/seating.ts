import { clamp, sum } from '../../model/vectors.js';
import type { SlotContext } from '../context.js';
import { isRigid, type Promised } from './headroom.js';
import type { Plan } from './plan.js';
import { type Call, isAdmitted, NO_SEAT, type Seat } from './seat.js';
import { TUNING } from './tuning.js';

const LEAST_STANDING = 1e-4;

export function promiseOf({ users }: SlotContext, calls: readonly Call[], plan: Plan, nowMs: number): Promised {
  let [leastLoad, obedientLoad] = [0, 0];
  for (const { entry } of plan.offers) {
    const { k } = entry;
    if (calls[k].kind.isCall || users[k].guaranteedKbps > 0) leastLoad += Math.min(entry.cost, plan.costs[k]);
    if (!calls[k].kind.isSelfAdapting) obedientLoad += plan.costs[k];
  }
  const load = sum(plan.costs);
  const obedientPart = load > 0 ? Math.min(1, obedientLoad / load) : 1;
  return { madeAtMs: nowMs, load, leastLoad, obedientPart, price: plan.price, isFull: plan.isFull };
}

/** An encoder's target moves gently. The further it is from the plan, the faster it goes. */
function movedKbps(targetKbps: number, plannedKbps: number, leastKbps: number, seconds: number): number {
  const gap = Math.log(plannedKbps / targetKbps);
  if (Math.abs(gap) < TUNING.leastStep) return plannedKbps === leastKbps ? plannedKbps : targetKbps;
  const reach = seconds * Math.max(1, 2 * Math.abs(gap));
  return targetKbps * Math.exp(clamp(gap, -TUNING.targetFall * reach, TUNING.targetRise * reach));
}

/** Each user's target under a plan, who gives way first in a bad patch, and who has first claim on what is left over. */
export function seatsOf(
  { users }: SlotContext,
  calls: readonly Call[],
  plan: Plan,
  promised: Promised,
  { share, seconds }: { share: number; seconds: number },
): Seat[] {
  const nowMs = promised.madeAtMs;
  const seats = calls.map(({ seat }, k) => ({
    ...NO_SEAT,
    barredUntilMs: k === plan.dropped ? nowMs + TUNING.barredMs : seat.barredUntilMs,
    standing: LEAST_STANDING,
    maxUrgency: TUNING.evenUrgency,
  }));
  const isRunning = calls.some(({ seat }) => isAdmitted(seat) && nowMs - seat.admittedAtMs > TUNING.carriedMs);
  let [standing, room] = [TUNING.standbyClaim, Math.max(share, promised.leastLoad)];
  for (const { entry } of plan.offers) {
    const { k } = entry;
    const [seat, { seat: before, kind }, kbps] = [seats[k], calls[k], plan.kbps[k]];
    seat.targetKbps = kbps;
    if (plan.isIn[k]) {
      if (kind.isCall) room -= entry.cost;
      seat.admittedAtMs = isAdmitted(before) ? before.admittedAtMs : nowMs;
      seat.goodKbps = entry.kbps;
      seat.standing = 1;
      if (!kind.isSelfAdapting)
        seat.maxUrgency = 1 - (1 - TUNING.lastUrgency) * clamp(1 - room / TUNING.lastShare, 0, 1);
      else seat.maxUrgency = 1;
      // The others come down slowly, so in a full cell a newcomer starts at its least.
      if (!isAdmitted(before)) seat.targetKbps = isRunning && plan.isFull ? entry.kbps : kbps;
      else if (users[k].followsTarget && users[k].curve.kind === 'smooth' && before.targetKbps > 0)
        seat.targetKbps = movedKbps(before.targetKbps, kbps, entry.kbps, seconds);
      else if (Math.abs(kbps / before.targetKbps - 1) <= TUNING.leastStep) seat.targetKbps = before.targetKbps;
    } else if (kbps > 0) {
      seat.standing = 1;
      seat.maxUrgency = users[k].minKbps > 0 ? 1 : TUNING.aliveUrgency;
    } else {
      // What is left over is of use only to a call that gets all that it needs, so it goes to few.
      seat.standing = standing;
      if (standing === TUNING.standbyClaim && isRigid(promised) && !kind.isSelfAdapting)
        seat.maxUrgency = TUNING.borrowedUrgency;
      if (!users[k].followsTarget) standing = Math.max(LEAST_STANDING, TUNING.standbyRatio * standing);
    }
  }
  return seats;
}
