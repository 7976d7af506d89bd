import { afterGrant, NEW_LOOP } from '../../model/link-adaptation.js';
import { mapped } from '../../model/vectors.js';
import { type Conformed, conform, type Grant, NOTHING_SENT } from '../../planning/carrier/conform.js';
import type { SlotContext, Verdict } from '../../planning/context.js';
import {
  type CellMemory,
  copyUserMemory,
  elapsedSlots,
  keptRateKbps,
  type UserMemory,
} from '../../planning/memory/memory.js';
import { chargeSlices } from '../../planning/slices/slices.js';
import { CAUSAL_POLICIES } from '../../policies/table.js';
import { withScratch } from '../../solver/scratch.js';
import { decisionOf, type SlotDecision, sentOf } from './decision.js';
import { phonesAfter } from './flows.js';
import { checkOut } from './own-state.js';
import { contextOf, type OpenContext, type SlotTask } from './slot-context.js';

export interface SlotOutcome {
  decision: SlotDecision;
  memory: CellMemory;
}

function remember({ config, users, memory, slot }: SlotContext, k: number, rateKbps: number): UserMemory {
  const user = memory.users[k];
  const { hasQueue, queuedKbps, curve } = users[k];
  user.averageRateKbps = keptRateKbps(user, config.windowSlots) + rateKbps / config.windowSlots;
  user.accumulatedKbps += rateKbps / config.windowSlots;
  user.grantedKbps += rateKbps / config.windowSlots;
  user.leftoverKbps = hasQueue ? Math.max(0, queuedKbps - rateKbps) : 0;
  user.congestedSlots =
    user.leftoverKbps > 0 ? user.congestedSlots + (user.congestedSlots > 0 ? elapsedSlots(user, slot) : 1) : 0;
  user.utility = curve.value(user.accumulatedKbps);
  user.lastSlot = slot;
  if (rateKbps > 0) user.servedSlot = slot;
  return user;
}

function rememberLoops(task: SlotTask, { loops }: OpenContext, grants: readonly Grant[], phones: UserMemory[]): void {
  if (!loops) return;
  for (const { row, mcs } of grants) loops[row] = afterGrant(loops[row], mcs, task.slot);
  for (let row = 0; row < loops.length; row++) {
    if (loops[row] === (phones[row].loop ?? NEW_LOOP)) continue;
    if (phones[row] === task.memory.users[row]) phones[row] = copyUserMemory(phones[row]);
    phones[row].loop = loops[row];
  }
}

/** Makes the context's assignment keep the rules, and finishes the slot. */
export function outcomeOf(task: SlotTask, context: OpenContext, verdict: Verdict): SlotOutcome {
  const conformed = context.isUsable && context.users.length > 0 ? conform(context, verdict) : NOTHING_SENT;
  return finishedSlot(task, context, verdict, conformed);
}

/** Counts the context's assignment in the window, and reports it for every row. */
export function finishedSlot(
  task: SlotTask,
  context: OpenContext,
  verdict: Verdict,
  conformed: Conformed,
): SlotOutcome {
  const { places, memory, flows } = context;
  verdict.onFinal?.();
  if (context.quotas) chargeSlices(context);
  const sent = sentOf(context, conformed);
  const pasts = flows.pasts.slice();
  for (let k = 0; k < places.length; k++) pasts[places[k]] = remember(context, k, sent.ratesKbps[k]);
  const decision = decisionOf(task, context, verdict, sent, conformed);
  memory.users = flows.rows && task.users ? phonesAfter(task.users, task.memory.users, pasts) : pasts;
  memory.lastSlot = task.slot;
  rememberLoops(task, context, conformed.grants, memory.users);
  return { decision, memory };
}

/** Lets the task's policy choose. */
export function verdictOf({ policy: id }: SlotTask, context: SlotContext): Verdict {
  const policy = CAUSAL_POLICIES[id];
  const { userState, cellState } = policy;
  const states = userState ? mapped(context.memory.users, (user) => checkOut(user, id, userState.fresh)) : [];
  const cell = cellState ? checkOut(context.memory, id, cellState.fresh) : {};
  return context.isUsable && context.users.length > 0
    ? policy.schedule(context, states, cell)
    : (policy.rest?.(context, states, cell) ?? { iterations: 0, converged: true });
}

export function scheduleSlot(task: SlotTask): SlotOutcome {
  return withScratch(() => {
    const context = contextOf(task);
    return outcomeOf(task, context, verdictOf(task, context));
  });
}
