import { transportBlockBits } from '../../model/nr.js';
import { blockMcs } from '../../model/rules.js';
import { curveOf, isUsefulRate } from '../../model/utility.js';
import { listOf, sum } from '../../model/vectors.js';
import { type Allocation, allocationOf } from '../../planning/carrier/allocation.js';
import type { SlotContext, Verdict } from '../../planning/context.js';
import { marksByAge } from '../../planning/queues/marks.js';
import type { PolicyId } from '../../policies/table.js';
import type { SlotTask } from './slot-context.js';

export interface Grant {
  row: number;
  prbs: number;
  mcs: number;
  bits: number;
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
  targetRatesKbps?: number[];
  markProbabilities?: number[];
  guaranteesMet?: boolean[];
  grants?: Grant[];
  prices?: { rate: number[]; power: number; userPower?: number[] };
  solver: { method: 'fast' | 'subgradient'; iterations: number; converged: boolean };
}

/** The grants, by row. Sets `ratesKbps` to what they carry, to the bit. */
function grantsOf({ config, assignment, rows, users }: SlotContext, ratesKbps: number[]): Grant[] | undefined {
  const { nr, slotDurationMs } = config;
  if (!nr) return undefined;
  const [counts, nats] = [users.map(() => 0), users.map(() => 0)];
  assignment.owners.forEach((k, n) => {
    if (k < 0) return;
    counts[k]++;
    nats[k] += assignment.nats[n];
  });
  const grants = counts.flatMap((count, k) => {
    if (count === 0) return [];
    const mcs = blockMcs(nr, nats[k], count);
    const bits = transportBlockBits(nr, mcs, count);
    ratesKbps[k] = Math.min(bits / slotDurationMs, users[k].backlogKbps);
    return { row: rows[k], prbs: count * nr.prbsPerSubcarrier, mcs, bits };
  });
  return grants.sort((a, b) => a.row - b.row);
}

/** The final assignment as it is sent, with its rates by user. */
export function sentOf(context: SlotContext): Allocation & { grants?: Grant[] } {
  const { assignment, users, rows, subcarrierCount } = context;
  const { owners, powers, ratesKbps } =
    users.length > 0
      ? allocationOf(assignment, users, rows)
      : { owners: listOf(subcarrierCount, () => -1), powers: listOf(subcarrierCount, () => 0), ratesKbps: [] };
  return { owners, powers, ratesKbps, grants: grantsOf(context, ratesKbps) };
}

/** `places` is each row's user, or −1 for an idle row. */
function numbersByRow(places: readonly number[], values: readonly number[]): number[] {
  const list: number[] = [];
  for (const k of places) list.push(k < 0 ? 0 : values[k]);
  return list;
}

function flagsByRow(places: readonly number[], values: readonly boolean[], idle: boolean): boolean[] {
  return places.map((k) => (k < 0 ? idle : values[k]));
}

function pricesOf(
  { kbpsPerNat, subcarrierCount, users, link }: SlotContext,
  verdict: Verdict,
  places: readonly number[],
): SlotDecision['prices'] {
  if (!verdict.ratePrices) return undefined;
  const rate = numbersByRow(places, verdict.ratePrices);
  const powers = (verdict.powerPrices ?? []).map(
    (price, k) => (price * kbpsPerNat * subcarrierCount) / users[k].powerBudget,
  );
  return link.ownBudgets ? { rate, power: 0, userPower: numbersByRow(places, powers) } : { rate, power: powers[0] };
}

/** At a window's end the plan no longer counts: a guarantee is met if it is paid, or there was no more to send in time. */
function guaranteesOf({ guarantees, memory, users, laterSlots }: SlotContext): boolean[] | undefined {
  return guarantees?.kept.map((isKept, k) => {
    const { accumulatedKbps, leftoverKbps } = memory.users[k];
    const { guaranteedKbps, hasQueue, delayBudgetMs, maxKbps } = users[k];
    if (accumulatedKbps >= Math.min(guaranteedKbps, hasQueue ? Infinity : maxKbps * (1 - 1e-9))) return true;
    return laterSlots > 0 ? isKept : (hasQueue && leftoverKbps === 0) || (isKept && delayBudgetMs < Infinity);
  });
}

/** The answer for every row, once the context's memory has counted the slot. */
export function decisionOf(
  task: SlotTask,
  context: SlotContext,
  verdict: Verdict,
  sent: ReturnType<typeof sentOf>,
): SlotDecision {
  const { config, users, rows, memory, slot } = context;
  const places = task.memory.users.map(() => -1);
  for (let k = 0; k < rows.length; k++) places[rows[k]] = k;
  const served = verdict.served && flagsByRow(places, verdict.served, false);
  const met = guaranteesOf(context);
  const [accumulatedRatesKbps, utilities]: number[][] = [[], []];
  for (let row = 0; row < places.length; row++) {
    const k = places[row];
    const kbps = (k < 0 ? task.memory.users[row] : memory.users[k]).accumulatedKbps;
    accumulatedRatesKbps.push(kbps);
    utilities.push(k < 0 ? 0 : users[k].weight * memory.users[k].utility);
    if (k >= 0 || kbps === 0) continue;
    const curve = curveOf(task.users?.[row].utility ?? config.utility);
    utilities[row] = (task.users?.[row].weight ?? 1) * curve.value(kbps);
    if (served) served[row] = isUsefulRate(curve, kbps);
  }
  return {
    policy: task.policy,
    slot,
    window: Math.floor(slot / config.windowSlots),
    slotInWindow: context.slotInWindow,
    windowComplete: context.isUsable && context.laterSlots === 0,
    owners: sent.owners,
    powers: sent.powers,
    ratesKbps: numbersByRow(places, sent.ratesKbps),
    accumulatedRatesKbps,
    utilities,
    utility: sum(utilities),
    served,
    targetRatesKbps: verdict.targetsKbps && numbersByRow(places, verdict.targetsKbps),
    markProbabilities: task.users?.some(({ ecn }) => ecn)
      ? numbersByRow(places, verdict.markProbabilities ?? marksByAge(context))
      : undefined,
    guaranteesMet: met && flagsByRow(places, met, true),
    grants: sent.grants,
    prices: pricesOf(context, verdict, places),
    solver: { method: verdict.method ?? 'fast', iterations: verdict.iterations, converged: verdict.converged },
  };
}
