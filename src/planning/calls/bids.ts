import { clamp } from '../../model/vectors.js';
import type { SlotContext } from '../context.js';
import { natsEach } from '../memory/efficiency.js';
import { lackKbps } from '../queues/guarantees.js';
import { usedShareOf } from '../queues/queues.js';
import { budgetMsOf } from './kinds.js';
import { costOf } from './offers.js';
import { type Call, isAdmitted } from './seat.js';
import { steerOf } from './steering.js';
import { TUNING } from './tuning.js';

/** From 0 to 1: how much of its time a user's queue has used. */
function urgencyOf(context: SlotContext, k: number, { kind, sender, hold, progress, seat }: Call): number {
  const user = context.users[k];
  const budgetMs = budgetMsOf(user) * (kind.isSelfAdapting ? 1 - TUNING.pacedShare : 1);
  if (budgetMs === Infinity) return progress.lateness;
  if (user.backlogKbps === 0) return 0;
  const queueMs =
    (user.backlogKbps * context.config.slotDurationMs) / (seat.targetKbps || sender.sendsKbps || Infinity);
  const early = (TUNING.queuePart * Math.max(0, queueMs - progress.ageMs)) / budgetMs;
  // A held queue starts to bid as a young one does, or it would take any subcarrier from the others.
  const forgivenMs = TUNING.forgivenHold * hold.ageMs;
  return Math.min(1, usedShareOf(context, Math.max(0, progress.ageMs - forgivenMs), budgetMs - forgivenMs) + early);
}

/** What a user bids for a subcarrier that is as good as its usual ones. */
export function claimOf(call: Call, ownUrgency: number): number {
  const { knee, claimGrowth, lateGrowth } = TUNING;
  const urgency = Math.min(ownUrgency, call.seat.maxUrgency);
  const late = Math.max(0, urgency - knee);
  const steer = steerOf(call);
  // A sender that is being slowed must still get its frames through.
  const relief = clamp(-steer, 0, (TUNING.relief * late) / (1 - knee));
  return call.seat.standing * Math.exp(claimGrowth * urgency + lateGrowth * late + steer + relief);
}

/** What one nat is worth to a user in this slot. So a young frame waits for a good subcarrier, and an old one takes any. */
export function weightOf(context: SlotContext, k: number, call: Call): number {
  if (call.progress.ageMs < call.hold.ageMs) return 0;
  const urgency = urgencyOf(context, k, call);
  const backlogNats = context.assignment.backlogNats[k];
  // A frame is lost without its last few bits, so in the end they are worth a whole subcarrier.
  const isEnding = urgency > TUNING.knee && context.users[k].delayBudgetMs < Infinity;
  const nats = Math.min(natsEach(context, k, 0), isEnding ? backlogNats : Infinity);
  return claimOf(call, urgency) / (nats > 1e-9 ? nats : 1);
}

/** An admitted call's frames pay its guarantee as they come, so it is forced only as the window ends. */
export function keepGuarantees(context: SlotContext, calls: readonly Call[]): void {
  const { guarantees, users, laterSlots, subcarrierCount, kbpsPerNat, config } = context;
  if (!guarantees) return;
  users.forEach((user, k) => {
    if (user.guaranteedKbps === 0 || budgetMsOf(user) === Infinity) return;
    const lack = lackKbps(context, k);
    const isIn = isAdmitted(calls[k].seat);
    const isCarried = isIn && costOf(context, k, Math.min(user.guaranteedKbps, calls[k].seat.targetKbps)) <= 1;
    const laterKbps =
      laterSlots * TUNING.catchUpShare * subcarrierCount * kbpsPerNat * natsEach(context, k, subcarrierCount);
    guarantees.kept[k] = isCarried || lack === 0;
    guarantees.dueKbps[k] = isIn ? Math.max(0, Math.min(lack, user.backlogKbps / config.windowSlots) - laterKbps) : 0;
  });
}
