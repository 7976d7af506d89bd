import type { RadioConfig, UserSpec } from '../../model/config.js';
import type { Gains } from '../../model/gains.js';
import { linkOf } from '../../model/link.js';
import type { Loop } from '../../model/link-adaptation.js';
import { blockRulesOf } from '../../model/rules.js';
import { isUsable, usableCount } from '../../model/tdd.js';
import { checkUsers, hasDeadline, queuedBits, usersOf } from '../../model/users.js';
import { mapped, sortFalling } from '../../model/vectors.js';
import type { SlotContext } from '../../planning/context.js';
import { learnEfficiencies } from '../../planning/memory/efficiency.js';
import { type CellMemory, copyCellMemory, copyUserMemory, type UserMemory } from '../../planning/memory/memory.js';
import { planGuarantees } from '../../planning/queues/guarantees.js';
import { expectsData, learnArrivals } from '../../planning/queues/queues.js';
import { openQuotas } from '../../planning/slices/slices.js';
import { CAUSAL_POLICIES, checkDirection, type PolicyId } from '../../policies/table.js';
import { buildsBlocks } from '../../solver/blocks/search.js';
import { Assignment } from '../../solver/rounding/assignment.js';
import { floats } from '../../solver/scratch.js';
import { channelsOf, loopsOf } from './channels.js';
import { type Flows, flowsOf } from './flows.js';

/** All that one slot's decision depends on, as plain data. */
export interface SlotTask {
  policy: PolicyId;
  config: RadioConfig;
  gains: Gains;
  users?: UserSpec[];
  slot: number;
  /** One user per row, with S_{t−1} in place. It is only read. */
  memory: CellMemory;
  /** [row][subcarrier]: what the neighbours are taken to multiply the noise by. */
  interference?: Float64Array;
}

/** A policy's context, with what leads from its users back to the request. */
export interface OpenContext extends SlotContext {
  flows: Flows;
  /** Each user's place among those. */
  places: number[];
  /** By row, with NR grants. */
  loops: Loop[] | undefined;
}

/** An idle flow has nothing to send, and shows no sign that it will. It costs no more than its checking. */
export function isIdle(spec: UserSpec | undefined, past: UserMemory, { slot, config }: SlotTask): boolean {
  return spec !== undefined && !(queuedBits(spec) > 0) && !spec.followsTarget && !expectsData(past, slot, config);
}

/** The flows that are not idle, the least served first. Equals rotate with the slot, for callers that keep no cell. */
function activePlaces(task: SlotTask, { specs, pasts }: Flows): number[] {
  const places: number[] = [];
  for (let i = 0, at = task.slot % pasts.length; i < pasts.length; i++, at = at + 1 < pasts.length ? at + 1 : 0)
    if (!isIdle(specs?.[at], pasts[at], task)) places.push(at);
  // A policy always sees someone, so that its answer has the same fields in every slot.
  if (places.length === 0 && pasts.length > 0) return [0];
  const keys = floats(pasts.length);
  for (let at = 0; at < pasts.length; at++) keys[at] = -pasts[at].averageRateKbps;
  return sortFalling(places, keys, 0);
}

/** Normalises a task, and learns what its reports say. Call it within `withScratch`. */
export function contextOf(task: SlotTask): OpenContext {
  const { config, gains, slot } = task;
  const { windowSlots } = config;
  const { subcarrierCount } = gains;
  checkDirection(task.policy, CAUSAL_POLICIES[task.policy], config);
  checkUsers(config, subcarrierCount, task.users);
  const flows = flowsOf(task.users, task.memory.users);
  const { specs, pasts, rows: rowOf } = flows;
  const places = activePlaces(task, flows);
  const rows = rowOf ? mapped(places, (at) => rowOf[at]) : places;
  const users = usersOf(config, places, specs);
  const memory = copyCellMemory(task.memory);
  memory.users = mapped(places, (at) => copyUserMemory(pasts[at]));
  for (let k = 0; k < users.length; k++) {
    const user = users[k];
    const past = memory.users[k];
    if (user.hasQueue) learnArrivals(past, user.queuedKbps, slot, config);
    if (user.limitKbps === Infinity) continue;
    const isReached = past.accumulatedKbps >= user.limitKbps * (1 - 1e-9);
    user.backlogKbps = isReached
      ? 0
      : Math.min(user.backlogKbps, (user.limitKbps - past.accumulatedKbps) * windowSlots);
  }
  const [plainLink, rules, loops] = [linkOf(config), blockRulesOf(config, slot), loopsOf(task)];
  const { snr, givenMeanSnr, phones, mostLayers } = channelsOf(task, rows, rules, plainLink.maxNats, loops);
  const link = mostLayers > 1 ? { ...plainLink, maxNats: mostLayers * plainLink.maxNats } : plainLink;
  const slotInWindow = slot % windowSlots;
  const context: OpenContext = {
    config,
    link,
    plainLink,
    rules,
    users,
    rows,
    phones,
    snr,
    subcarrierCount,
    givenMeanSnr,
    slot,
    slotInWindow,
    isUsable: isUsable(config, slot),
    earlierSlots: usableCount(config, slot - slotInWindow, slotInWindow),
    laterSlots: usableCount(config, slot + 1, windowSlots - slotInWindow - 1),
    kbpsPerNat: link.kbpsPerNat / windowSlots,
    supplyShare: 1,
    hasCalls: specs?.some((spec) => spec.followsTarget || hasDeadline(spec, config)) ?? false,
    guarantees: undefined,
    quotas: undefined,
    sliceUse: undefined,
    memory,
    assignment: new Assignment(snr, link, users),
    flows,
    places,
    loops,
  };
  context.assignment.isAdvisory = buildsBlocks(rules, subcarrierCount);
  learnEfficiencies(context);
  if (specs?.some(({ guaranteedKbps }) => guaranteedKbps !== undefined)) context.guarantees = planGuarantees(context);
  if (config.slices && context.isUsable && users.length > 0) context.quotas = openQuotas(context);
  return context;
}
