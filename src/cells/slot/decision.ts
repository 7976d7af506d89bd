import { curveOf, isUsefulRate } from '../../model/utility.js';
import { listOf, mapped, numbers, sum, wholeNumbers } from '../../model/vectors.js';
import { type Allocation, allocationOf } from '../../planning/carrier/allocation.js';
import type { Conformed, Grant } from '../../planning/carrier/conform.js';
import { prioritiesOf } from '../../planning/carrier/priorities.js';
import type { SlotContext, Verdict } from '../../planning/context.js';
import { guaranteesMet } from '../../planning/queues/guarantees.js';
import { marksByAge } from '../../planning/queues/marks.js';
import type { PolicyId } from '../../policies/table.js';
import { type Figures, type FlowAnswer, figuresByRow } from './flows.js';
import type { OpenContext, SlotTask } from './slot-context.js';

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
  targetRatesKbps?: number[];
  markProbabilities?: number[];
  guaranteesMet?: boolean[];
  grants?: Grant[];
  flows?: FlowAnswer[][];
  retransmitted?: number[];
  priorities?: number[];
  prices?: { rate: number[]; power: number; userPower?: number[] };
  solver: { method: 'fast' | 'subgradient'; iterations: number; converged: boolean };
}

/** The final assignment as it is sent, with its rates by user. */
export function sentOf(context: SlotContext, { repeats }: Conformed): Allocation {
  const { assignment, users, rows, subcarrierCount, config } = context;
  if (users.length === 0)
    return { owners: listOf(subcarrierCount, () => -1), powers: listOf(subcarrierCount, () => 0), ratesKbps: [] };
  const sent = allocationOf(assignment, users, rows);
  for (const { row, subcarriers, power } of repeats)
    for (const n of subcarriers) [sent.owners[n], sent.powers[n]] = [row, power];
  const { ratesKbps } = sent;
  // A grant is a whole number of bits, and an emptied queue is exactly empty, whatever the way through nats has left.
  for (let k = 0; (config.nr || context.phones) && k < users.length; k++) {
    const bits = ratesKbps[k] * config.slotDurationMs;
    if (ratesKbps[k] > users[k].backlogKbps * (1 - 1e-12)) ratesKbps[k] = users[k].backlogKbps;
    else if (Math.abs(bits - Math.round(bits)) < 1e-6) ratesKbps[k] = Math.round(bits) / config.slotDurationMs;
  }
  return sent;
}

/** `users` is each flow's user, or −1 for an idle one. */
function numbersByFlow(users: readonly number[], values: readonly number[]): number[] {
  const list = numbers(users.length);
  for (let at = 0; at < users.length; at++) list[at] = users[at] < 0 ? 0 : values[users[at]];
  return list;
}

function flagsByFlow(users: readonly number[], values: readonly boolean[], idle: boolean): boolean[] {
  return mapped(users, (k) => (k < 0 ? idle : values[k]));
}

function figuresOf(context: OpenContext, verdict: Verdict, ratesKbps: readonly number[]): Figures {
  const { config, users, places, memory, link, kbpsPerNat, subcarrierCount } = context;
  const { specs, pasts } = context.flows;
  const userOf = wholeNumbers(pasts.length).fill(-1);
  for (let k = 0; k < places.length; k++) userOf[places[k]] = k;
  const served = verdict.served && flagsByFlow(userOf, verdict.served, false);
  const met = guaranteesMet(context);
  const [accumulatedRatesKbps, utilities] = [numbers(userOf.length), numbers(userOf.length)];
  for (let at = 0; at < userOf.length; at++) {
    const k = userOf[at];
    const kbps = (k < 0 ? pasts[at] : memory.users[k]).accumulatedKbps;
    accumulatedRatesKbps[at] = kbps;
    utilities[at] = k < 0 ? 0 : users[k].weight * memory.users[k].utility;
    if (k >= 0 || kbps === 0) continue;
    const curve = curveOf(specs?.[at].utility ?? config.utility);
    utilities[at] = (specs?.[at].weight ?? 1) * curve.value(kbps);
    if (served) served[at] = isUsefulRate(curve, kbps);
  }
  const powerPrices = verdict.powerPrices?.map(
    (price, k) => (price * kbpsPerNat * subcarrierCount) / users[k].powerBudget,
  );
  return {
    ratesKbps: numbersByFlow(userOf, ratesKbps),
    accumulatedRatesKbps,
    utilities,
    served,
    targetRatesKbps: verdict.targetsKbps && numbersByFlow(userOf, verdict.targetsKbps),
    markProbabilities: specs?.some(({ ecn }) => ecn)
      ? numbersByFlow(userOf, verdict.markProbabilities ?? marksByAge(context))
      : undefined,
    guaranteesMet: met && flagsByFlow(userOf, met, true),
    ratePrices: verdict.ratePrices && numbersByFlow(userOf, verdict.ratePrices),
    powerPrices:
      powerPrices && (link.ownBudgets ? numbersByFlow(userOf, powerPrices) : userOf.map(() => powerPrices[0])),
    flows: undefined,
  };
}

function pricesOf({ link }: SlotContext, { ratePrices: rate, powerPrices = [] }: Figures): SlotDecision['prices'] {
  if (!rate) return undefined;
  // The price of a rate that has decayed to almost nothing can overflow, and JSON has no Infinity.
  const finite = (price: number): number => Math.min(Number.MAX_VALUE, price) || 0;
  return link.ownBudgets
    ? { rate: rate.map(finite), power: 0, userPower: powerPrices.map(finite) }
    : { rate: rate.map(finite), power: finite(powerPrices[0]) };
}

/** The answer for every row, once the context's memory has counted the slot. */
export function decisionOf(
  task: SlotTask,
  context: OpenContext,
  verdict: Verdict,
  sent: Allocation,
  conformed: Conformed,
): SlotDecision {
  const { config, slot, flows } = context;
  let figures = figuresOf(context, verdict, sent.ratesKbps);
  if (flows.rows && task.users) figures = figuresByRow(task.users, flows.rows, figures, config);
  return {
    policy: task.policy,
    slot,
    window: Math.floor(slot / config.windowSlots),
    slotInWindow: context.slotInWindow,
    windowComplete: context.isUsable && context.laterSlots === 0,
    owners: sent.owners,
    powers: sent.powers,
    ratesKbps: figures.ratesKbps,
    accumulatedRatesKbps: figures.accumulatedRatesKbps,
    utilities: figures.utilities,
    utility: sum(figures.utilities),
    served: figures.served,
    targetRatesKbps: figures.targetRatesKbps,
    markProbabilities: figures.markProbabilities,
    guaranteesMet: figures.guaranteesMet,
    grants: config.nr && [...conformed.grants],
    flows: figures.flows,
    retransmitted: task.users?.some(({ retransmit }) => retransmit !== undefined)
      ? conformed.repeats.map(({ row }) => row)
      : undefined,
    priorities: config.priorities ? prioritiesOf(context, verdict, task.gains.userCount) : undefined,
    prices: pricesOf(context, figures),
    solver: { method: verdict.method ?? 'fast', iterations: verdict.iterations, converged: verdict.converged },
  };
}
