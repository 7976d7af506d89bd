import type { RadioConfig, UserSpec } from '../model/config.js';
import { invalid } from '../model/errors.js';
import { type Gains, snrPerGain, writeSnr } from '../model/gains.js';
import { linkOf } from '../model/link.js';
import { usersOf } from '../model/users.js';
import { sum } from '../model/vectors.js';
import { type Allocation, allocationOf } from '../planning/allocation.js';
import type { SlotContext, Verdict } from '../planning/context.js';
import { type CellMemory, keptRateKbps } from '../planning/memory.js';
import { CAUSAL_POLICIES, type PolicyId } from '../policies/table.js';
import { Assignment } from '../solver/rounding/assignment.js';
import { floats, withScratch } from '../solver/scratch.js';
import { checkOut } from './own-state.js';

/** All that one slot's decision depends on, as plain data. */
export interface SlotTask {
  policy: PolicyId;
  config: RadioConfig;
  gains: Gains;
  users?: UserSpec[];
  slot: number;
  /** One user per row, with S_{t−1} in place. It is used up: pass a copy. */
  memory: CellMemory;
}

export interface SlotDecision extends Allocation {
  policy: PolicyId;
  slot: number;
  window: number;
  slotInWindow: number;
  windowComplete: boolean;
  accumulatedRatesKbps: number[];
  utilities: number[];
  utility: number;
  served?: boolean[];
  prices?: { rate: number[]; power: number };
  solver: { method: 'fast' | 'subgradient'; iterations: number; converged: boolean };
}

export interface SlotOutcome {
  decision: SlotDecision;
  memory: CellMemory;
}

/** Arrivals are averaged over this many slots or a window, whichever is longer, to span several video frames. */
const ARRIVAL_SLOTS = 200;

function givenMeanSnr({ config, gains }: SlotTask): Float64Array | undefined {
  const meanGain = config.channelModel?.meanGain;
  if (meanGain === undefined) return undefined;
  if (Array.isArray(meanGain) && meanGain.length !== gains.userCount) {
    throw invalid(
      `config.channelModel.meanGain has ${meanGain.length} values, gains has ${gains.userCount} rows; send one per user, or one number`,
    );
  }
  const means = floats(gains.userCount);
  for (let k = 0; k < means.length; k++)
    means[k] = (Array.isArray(meanGain) ? meanGain[k] : meanGain) * snrPerGain(gains, config);
  return means;
}

/** Normalises a task. Call it within `withScratch`. */
export function contextOf(task: SlotTask): SlotContext {
  const { config, gains, slot, memory } = task;
  const link = linkOf(config);
  const users = usersOf(config, gains.userCount, task.users);
  const snr = floats(gains.userCount * gains.subcarrierCount);
  writeSnr(gains, 0, config, snr);
  users.forEach(({ backlogKbps }, k) => {
    const user = memory.users[k];
    if (backlogKbps === Infinity) return;
    user.backlogsSeen = Math.min(user.backlogsSeen + 1, Math.max(ARRIVAL_SLOTS, config.windowSlots));
    user.arrivalKbps += (Math.max(0, backlogKbps - user.leftoverKbps) - user.arrivalKbps) / user.backlogsSeen;
  });
  return {
    config,
    link,
    users,
    snr,
    subcarrierCount: gains.subcarrierCount,
    givenMeanSnr: givenMeanSnr(task),
    slot,
    slotInWindow: slot % config.windowSlots,
    kbpsPerNat: link.kbpsPerNat / config.windowSlots,
    memory,
    assignment: new Assignment(snr, link, users),
  };
}

/** Counts the context's assignment in the window, and reports it. */
export function outcomeOf(policy: PolicyId, context: SlotContext, verdict: Verdict): SlotOutcome {
  const { config, users, memory, slot, slotInWindow } = context;
  const { owners, powers, ratesKbps } = allocationOf(context.assignment, users, config);
  const utilities = users.map(({ curve, weight, backlogKbps }, k) => {
    const user = memory.users[k];
    user.averageRateKbps = keptRateKbps(user, config.windowSlots) + ratesKbps[k] / config.windowSlots;
    user.accumulatedKbps += ratesKbps[k] / config.windowSlots;
    user.leftoverKbps = backlogKbps < Infinity ? backlogKbps - ratesKbps[k] : 0;
    user.congestedSlots = user.leftoverKbps > 0 ? user.congestedSlots + 1 : 0;
    user.utility = curve.value(user.accumulatedKbps);
    return weight * user.utility;
  });
  const powerPrice = ((verdict.powerPrice ?? 0) * context.kbpsPerNat * context.subcarrierCount) / config.powerBudget;
  const decision: SlotDecision = {
    policy,
    slot,
    window: Math.floor(slot / config.windowSlots),
    slotInWindow,
    windowComplete: slotInWindow === config.windowSlots - 1,
    owners,
    powers,
    ratesKbps,
    accumulatedRatesKbps: memory.users.map(({ accumulatedKbps }) => accumulatedKbps),
    utilities,
    utility: sum(utilities),
    served: verdict.served,
    prices: verdict.ratePrices && { rate: verdict.ratePrices, power: powerPrice },
    solver: { method: verdict.method ?? 'fast', iterations: verdict.iterations, converged: verdict.converged },
  };
  return { decision, memory };
}

export function scheduleSlot(task: SlotTask): SlotOutcome {
  return withScratch(() => {
    const context = contextOf(task);
    const policy = CAUSAL_POLICIES[task.policy];
    const { state } = policy;
    const states = state ? context.memory.users.map((user) => checkOut(user, task.policy, state)) : [];
    return outcomeOf(task.policy, context, policy.schedule(context, states));
  });
}
