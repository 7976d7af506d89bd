import type { User } from '../../model/users.js';
import { tangentKbps } from '../../model/utility.js';
import { clamp } from '../../model/vectors.js';
import { serveByWeight } from '../../solver/rounding/rounding.js';
import { floats } from '../../solver/scratch.js';
import type { SlotContext, Verdict } from '../context.js';
import { natsEach } from '../memory/efficiency.js';
import { elapsedSlots } from '../memory/memory.js';
import { lackKbps } from '../queues/guarantees.js';
import { ageMsOf, latenessOf } from '../queues/queues.js';
import { budgetMsOf, type Call, copyCall, EVEN_URGENCY, type Headroom, newCall } from './call.js';
import { newHeadroom } from './headroom.js';
import { planCalls } from './plan-calls.js';
import { isHeld, observeSender, wasHeld } from './sender.js';

/** A user's claim is e^(GROWTH·urgency), and grows faster past the knee. Gentle growth lets the channel decide. */
const GROWTH = 1;
const LATE_GROWTH = 6;
const KNEE = 0.55;
const QUEUE_PART = 0.3;
/** A sender that is still climbing backs off at a delay that is harmless to others. */
const CLIMBING_LATENESS = 0.1;
const STANDBY_CLAIM = 0.85;
const MAX_STEER = 20;
const PLAN_MS = 50;
/** A user that has been away for longer starts afresh. */
const ABSENCE_MS = 1000;
/** A held sender's frames wait for this share of their budget. */
const HELD_LATENESS = 0.45;
/** A user with no deadline has used all of its time when it is this far behind its target. */
const MAX_LAG_MS = 200;
const MAX_PACED_LATENESS = 0.65;
/** The share of the band that a call's guarantee may count on at the end of a window. */
const CATCH_UP_SHARE = 0.15;

/** From 0 to 1: how much of its time a user's queue has used, or −1 while it is to be held back. */
function urgencyOf(context: SlotContext, k: number, call: Call, nowMs: number): number {
  const { config, memory, slot } = context;
  const user = context.users[k];
  const past = memory.users[k];
  const budgetMs = budgetMsOf(user);
  if (budgetMs === Infinity) {
    const horizonMs = clamp(
      config.windowSlots * config.slotDurationMs,
      10 * config.slotDurationMs,
      Math.max(MAX_LAG_MS, 10 * config.slotDurationMs),
    );
    const lagMs = user.backlogKbps > 0 ? call.lagMs + elapsedSlots(past, slot) * config.slotDurationMs : 0;
    call.lagMs = clamp(lagMs, -EVEN_URGENCY * horizonMs, (MAX_PACED_LATENESS - EVEN_URGENCY) * horizonMs);
    const lateness = EVEN_URGENCY + call.lagMs / horizonMs;
    call.peakLateness = Math.max(call.peakLateness, lateness);
    return lateness;
  }
  const ageMs = ageMsOf(user, past, config);
  const arrivedBits = (user.backlogKbps - past.leftoverKbps) * config.slotDurationMs;
  const isLate = Math.max(ageMs, call.ageMs) + 2 * config.slotDurationMs >= budgetMs;
  if (!user.followsTarget) observeSender(call, nowMs, arrivedBits, isLate);
  call.ageMs = ageMs;
  if (user.backlogKbps === 0) return 0;
  if (!user.followsTarget && isHeld(call, nowMs) && ageMs < HELD_LATENESS * budgetMs) return -1;
  const lateness = latenessOf(context, ageMs, budgetMs);
  const isClimbing = call.adapts && call.sendsKbps < 0.8 * call.targetKbps;
  if (!wasHeld(call, nowMs))
    call.peakLateness = Math.max(call.peakLateness, ageMs / budgetMs + (isClimbing ? CLIMBING_LATENESS : 0));
  // A long queue needs more of the time that is left, so a key frame starts early.
  const queueMs = (user.backlogKbps * config.slotDurationMs) / (call.targetKbps || call.sendsKbps || Infinity);
  return Math.min(1, Math.max(lateness, lateness + (QUEUE_PART * (queueMs - ageMs)) / budgetMs));
}

/** What a user bids for a subcarrier that is as good as its usual ones. */
function claimOf({ curve }: User, call: Call, ownUrgency: number): number {
  const isAdmitted = call.admittedAtMs >= 0;
  const urgency = Math.min(ownUrgency, call.maxUrgency);
  const claim =
    (isAdmitted ? 1 : STANDBY_CLAIM * call.standby) *
    Math.exp(GROWTH * urgency + LATE_GROWTH * Math.max(0, urgency - KNEE));
  if (!call.adapts || urgency > 0.7) return claim;
  // A self-adapting sender climbs while it meets no delay, so delay goes to those that have climbed far enough.
  const steer = ((call.targetKbps || tangentKbps(curve)) / call.sendsKbps) ** 2 || 1;
  return claim * (isAdmitted ? clamp(steer, 1, MAX_STEER) : clamp(steer, 0.1, 1));
}

/** An admitted call's frames pay its guarantee as they come, so it is forced only as the window ends. */
function keepGuarantees(context: SlotContext, calls: readonly Call[]): void {
  const { guarantees, users, laterSlots, subcarrierCount, kbpsPerNat, config } = context;
  if (!guarantees) return;
  users.forEach((user, k) => {
    if (user.guaranteedKbps === 0) return;
    const lack = lackKbps(context, k);
    const isAdmitted = calls[k].admittedAtMs >= 0;
    if (budgetMsOf(user) === Infinity) return;
    const laterKbps =
      laterSlots * CATCH_UP_SHARE * subcarrierCount * kbpsPerNat * natsEach(context, k, subcarrierCount);
    guarantees.kept[k] = isAdmitted || lack === 0;
    guarantees.dueKbps[k] = isAdmitted
      ? Math.max(0, Math.min(lack, user.backlogKbps / config.windowSlots) - laterKbps)
      : 0;
  });
}

/**
 * Two time scales. Every 50 ms a plan admits calls and sets their rates. In each slot a user's weight grows with its
 * urgency, so that a young frame waits for a good subcarrier and an old one takes any.
 */
export function scheduleCalls(
  context: SlotContext,
  states: { call: Call | undefined }[],
  cell: { headroom: Headroom | undefined },
): Verdict {
  const { config, users, memory, slot, assignment, link } = context;
  const nowMs = slot * config.slotDurationMs;
  let hasNewcomer = false;
  const calls = states.map((state, k) => {
    const elapsed = elapsedSlots(memory.users[k], slot);
    const isKnown = state.call !== undefined && (elapsed * config.slotDurationMs < ABSENCE_MS || elapsed < 16);
    hasNewcomer ||= !isKnown;
    state.call = state.call && isKnown ? copyCall(state.call) : newCall(nowMs);
    return state.call;
  });
  const weights = floats(users.length);
  for (let k = 0; k < users.length; k++) weights[k] = urgencyOf(context, k, calls[k], nowMs);
  if (!cell.headroom || hasNewcomer || nowMs - cell.headroom.plannedAtMs >= PLAN_MS) {
    cell.headroom = cell.headroom ? { ...cell.headroom } : newHeadroom(nowMs);
    planCalls(context, calls, cell.headroom, nowMs);
  }
  keepGuarantees(context, calls);
  const verdict: Verdict = {
    iterations: 1,
    converged: true,
    served: calls.map(({ admittedAtMs }) => admittedAtMs >= 0),
    targetsKbps: calls.map(({ targetKbps }, k) => Math.min(targetKbps, users[k].maxKbps)),
  };
  if (!context.isUsable) return verdict;
  calls.forEach((call, k) => {
    if (weights[k] < 0) assignment.backlogNats[k] = 0;
    // A frame is lost without its last few bits, so in the end they are worth a whole subcarrier.
    const isEnding = weights[k] > KNEE && users[k].delayBudgetMs < Infinity;
    const nats = Math.min(natsEach(context, k, 0), isEnding ? assignment.backlogNats[k] : Infinity);
    weights[k] = claimOf(users[k], call, weights[k]) / (nats > 1e-9 ? nats : 1);
  });
  verdict.valuation = serveByWeight(assignment, weights);
  verdict.onFinal = () => {
    calls.forEach((call, k) => {
      if (budgetMsOf(users[k]) === Infinity && call.targetKbps > 0)
        call.lagMs -= (config.slotDurationMs * link.kbpsPerNat * assignment.usefulNats(k)) / call.targetKbps;
    });
  };
  return verdict;
}
