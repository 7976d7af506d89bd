import { fraction, or, record, type ValueOf } from '../../model/stored.js';
import { usableShare } from '../../model/tdd.js';
import { mapped, sum } from '../../model/vectors.js';
import { serveByWeight } from '../../solver/rounding/rounding.js';
import { floats } from '../../solver/scratch.js';
import type { SlotContext, Verdict } from '../context.js';
import { presentNats } from '../memory/efficiency.js';
import { elapsedSlots } from '../memory/memory.js';
import { keepGuarantees, weightOf } from './bids.js';
import { HEADROOM, latenessOf, learnedHeadroom, newHeadroom, PROMISE } from './headroom.js';
import { HOLD, NO_HOLD, nextHold } from './hold.js';
import { budgetMsOf, kindOf } from './kinds.js';
import { costOf } from './offers.js';
import { planRates } from './plan.js';
import { countSent, NEW_PROGRESS, observedProgress, PROGRESS } from './progress.js';
import { type Call, isAdmitted, NO_SEAT, SEAT } from './seat.js';
import { promiseOf, seatsOf } from './seating.js';
import { NEW_SENDER, observedSender, SENDER } from './sender.js';
import { markOf } from './steering.js';
import { TUNING } from './tuning.js';

/** The stages' records of a user, and of a cell. */
export const KEPT_CALL = record({ sender: SENDER, progress: PROGRESS, seat: SEAT, hold: HOLD }, { hold: NO_HOLD });
export const KEPT_CALLS = record({ headroom: HEADROOM, promised: or(PROMISE, undefined), idleShare: fraction });
export type KeptCall = ValueOf<typeof KEPT_CALL>;
export type KeptCalls = ValueOf<typeof KEPT_CALLS>;

const NEW_CALL: KeptCall = { sender: NEW_SENDER, hold: NO_HOLD, progress: NEW_PROGRESS, seat: NO_SEAT };

/** Fewer slots than this are a gap that a TDD pattern or a caller with long slots may leave. */
const LONG_GAP = 16;

/**
 * Nobody skips slots for long while data waits, so another replica has scheduled them. They say nothing of the senders
 * or of what the band carries, where slots that are skipped in an empty cell do.
 */
function hasMissedSlots({ config, memory, slot }: SlotContext, kept: KeptCalls | undefined): boolean {
  if (!kept?.promised || slot * config.slotDurationMs - kept.promised.madeAtMs < 2 * TUNING.planMs) return false;
  return memory.users.some((past) => past.leftoverKbps > 0 && elapsedSlots(past, slot) >= LONG_GAP);
}

function observe(context: SlotContext, k: number, kept: KeptCall | undefined, hasMissed: boolean): Call {
  const { config, users, memory, slot } = context;
  const [user, slotMs] = [users[k], config.slotDurationMs];
  const elapsed = elapsedSlots(memory.users[k], slot);
  const before = kept && (elapsed * slotMs < TUNING.absenceMs || elapsed < LONG_GAP) ? kept : NEW_CALL;
  const progress = observedProgress(context, k, before.progress, hasMissed ? slotMs : elapsed * slotMs);
  let { sender } = before;
  if (hasMissed) sender = { ...sender, spanStartMs: -1 };
  else if (user.hasQueue && (!user.followsTarget || user.ecn)) {
    const grownBits = (user.queuedKbps - memory.users[k].leftoverKbps) * slotMs;
    const mayDrop = Math.max(progress.ageMs, before.progress.ageMs) + 2 * slotMs >= budgetMsOf(user);
    sender = observedSender(sender, slot * slotMs, elapsed * slotMs, grownBits, mayDrop);
  }
  const kind = kindOf(user, sender);
  const hold = kind.hearsOnlyDelay
    ? nextHold(before.hold, sender, before.seat.targetKbps, budgetMsOf(user), elapsed * slotMs)
    : NO_HOLD;
  return { sender, kind, hold, progress, seat: before.seat };
}

function replan(
  context: SlotContext,
  calls: Call[],
  { headroom, promised, idleShare }: KeptCalls,
  nowMs: number,
): KeptCalls {
  const carriedLoad = sum(mapped(calls, ({ progress }, k) => Math.min(1, costOf(context, k, progress.carriedKbps))));
  const traffic = { carriedLoad, idleShare, ...latenessOf(context.users, calls, nowMs) };
  const learned = promised ? learnedHeadroom(headroom, promised, traffic, nowMs) : headroom;
  const { share } = learned;
  const plan = planRates(context, calls, share, learned.droppedAtMs === nowMs, nowMs);
  const next = promiseOf(context, calls, plan, nowMs);
  const seconds = Math.min(5 * TUNING.planMs, Math.abs(nowMs - (promised?.madeAtMs ?? nowMs))) / 1000;
  seatsOf(context, calls, plan, next, { share, seconds }).forEach((seat, k) => {
    calls[k].seat = seat;
    calls[k].progress.peakLateness = 0;
  });
  return { headroom: learned, promised: next, idleShare };
}

/** A plan follows the channel slowly. A fade must reach the sender at once. */
function toldKbps(context: SlotContext, k: number, { seat }: Call): number {
  const { users, config, link, subcarrierCount } = context;
  if (!isAdmitted(seat) && users[k].minKbps === 0) return 0;
  const soloKbps = usableShare(config) * subcarrierCount * link.kbpsPerNat * presentNats(context, k);
  return Math.min(
    seat.targetKbps,
    users[k].maxKbps,
    Math.max(TUNING.soloShare * soloKbps, Math.min(soloKbps, seat.goodKbps)),
  );
}

/** What counts the slot's rates and idle subcarriers, once they are final. */
function sentCounter(
  context: SlotContext,
  calls: Call[],
  kept: KeptCalls,
  cell: { calls: KeptCalls | undefined },
): () => void {
  return () => {
    const { assignment, config, link, subcarrierCount } = context;
    const slotMs = config.slotDurationMs;
    let idle = -sum(context.phones?.repeats.map(({ count }) => count) ?? []);
    for (let n = 0; n < subcarrierCount; n++) idle += Number(assignment.owners[n] < 0);
    for (let k = 0; k < calls.length; k++)
      countSent(calls[k].progress, link.kbpsPerNat * assignment.usefulNats(k), slotMs, calls[k].seat.targetKbps);
    const part = Math.min(1, slotMs / usableShare(config) / TUNING.carriedMs);
    const idleShare = (1 - part) * kept.idleShare + part * (Math.max(0, idle) / subcarrierCount || 0);
    cell.calls = { headroom: kept.headroom, promised: kept.promised, idleShare: Math.min(1, idleShare) };
  };
}

/**
 * Two time scales. Every slot observes the senders and their queues, steers, and bids. Every 50 ms, and when a user
 * joins, the cell learns its headroom, prices each user's rates, plans, and seats the calls.
 */
export function scheduleCalls(
  context: SlotContext,
  states: { call: KeptCall | undefined }[],
  cell: { calls: KeptCalls | undefined },
): Verdict {
  const { config, users, slot, link, subcarrierCount } = context;
  const slotMs = config.slotDurationMs;
  const nowMs = slot * slotMs;
  const hasMissed = hasMissedSlots(context, cell.calls);
  const calls = mapped(states, (state, k) => observe(context, k, state.call, hasMissed));
  for (let k = 0; k < calls.length; k++) states[k].call = calls[k];
  let kept = cell.calls ?? { headroom: newHeadroom(nowMs), promised: undefined, idleShare: 1 };
  const isStale = !kept.promised || Math.abs(nowMs - kept.promised.madeAtMs) >= TUNING.planMs;
  if (isStale || calls.some(({ seat }) => seat === NO_SEAT)) kept = replan(context, calls, kept, nowMs);
  cell.calls = kept;
  keepGuarantees(context, calls);
  const verdict: Verdict = {
    iterations: 1,
    converged: true,
    freesScraps: true,
    served: mapped(calls, ({ seat }) => isAdmitted(seat)),
    targetsKbps: mapped(calls, (call, k) => toldKbps(context, k, call)),
    markProbabilities: mapped(calls, (call, k) => (users[k].ecn && users[k].backlogKbps > 0 ? markOf(call) : 0)),
  };
  if (!context.isUsable) return verdict;
  const weights = floats(users.length);
  for (let k = 0; k < users.length; k++) weights[k] = weightOf(context, k, calls[k]);
  verdict.valuation = serveByWeight(context.assignment, weights);
  // A claim of 1 on the whole band for a whole window is worth the plan's price.
  verdict.utilityPerValue = (kept.promised?.price ?? 0) / (subcarrierCount * link.kbpsPerNat) || undefined;
  verdict.onFinal = sentCounter(context, calls, kept, cell);
  return verdict;
}
