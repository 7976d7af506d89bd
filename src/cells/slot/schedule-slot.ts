import { conform } from '../../planning/carrier/conform.js';
import type { SlotContext, Verdict } from '../../planning/context.js';
import { type CellMemory, elapsedSlots, keptRateKbps, type UserMemory } from '../../planning/memory/memory.js';
import { chargeSlices } from '../../planning/slices/slices.js';
import { CAUSAL_POLICIES } from '../../policies/table.js';
import { withScratch } from '../../solver/scratch.js';
import { decisionOf, type SlotDecision, sentOf } from './decision.js';
import { checkOut } from './own-state.js';
import { contextOf, type SlotTask } from './slot-context.js';

export interface SlotOutcome {
  decision: SlotDecision;
  memory: CellMemory;
}

function remember({ config, users, memory, slot }: SlotContext, k: number, rateKbps: number): UserMemory {
  const user = memory.users[k];
  const { hasQueue, backlogKbps, curve } = users[k];
  user.averageRateKbps = keptRateKbps(user, config.windowSlots) + rateKbps / config.windowSlots;
  user.accumulatedKbps += rateKbps / config.windowSlots;
  user.leftoverKbps = hasQueue ? backlogKbps - rateKbps : 0;
  user.congestedSlots =
    user.leftoverKbps > 0 ? user.congestedSlots + (user.congestedSlots > 0 ? elapsedSlots(user, slot) : 1) : 0;
  user.utility = curve.value(user.accumulatedKbps);
  user.lastSlot = slot;
  if (rateKbps > 0) user.servedSlot = slot;
  return user;
}

/** Makes the context's assignment keep the rules, counts it in the window, and reports it for every row. */
export function outcomeOf(task: SlotTask, context: SlotContext, verdict: Verdict): SlotOutcome {
  const { users, rows, memory } = context;
  if (context.isUsable && users.length > 0) conform(context, verdict);
  verdict.onFinal?.();
  if (context.quotas) chargeSlices(context);
  const sent = sentOf(context);
  const everyone = task.memory.users.slice();
  for (let k = 0; k < rows.length; k++) everyone[rows[k]] = remember(context, k, sent.ratesKbps[k]);
  const decision = decisionOf(task, context, verdict, sent);
  memory.users = everyone;
  return { decision, memory };
}

export function scheduleSlot(task: SlotTask): SlotOutcome {
  return withScratch(() => {
    const context = contextOf(task);
    const policy = CAUSAL_POLICIES[task.policy];
    const { newUserState, newCellState } = policy;
    const states = newUserState ? context.memory.users.map((user) => checkOut(user, task.policy, newUserState)) : [];
    const cell = newCellState ? checkOut(context.memory, task.policy, newCellState) : {};
    const verdict =
      context.isUsable && context.users.length > 0
        ? policy.schedule(context, states, cell)
        : (policy.rest?.(context, states, cell) ?? { iterations: 0, converged: true });
    return outcomeOf(task, context, verdict);
  });
}
