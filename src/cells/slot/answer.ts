import { NO_SPEC } from '../../model/config.js';
import type { CellMemory } from '../../model/memory.js';
import { listOf, mapped, numbers, places, range, sortFalling, sum } from '../../model/vectors.js';
import type { Allocation } from '../../planning/allocate/allocate.js';
import type { Stream } from '../../planning/antennas/allocate-streams.js';
import type { Observation } from '../../planning/observation.js';
import { prioritiesOf } from '../../planning/priorities.js';
import type { Worth } from '../../planning/worth.js';
import type { PolicyId } from '../../policies/table.js';
import { floats } from '../../solver/scratch.js';
import { type FlowAnswer, rowFiguresOf } from './figures.js';
import type { SlotTask } from './task.js';

export interface Grant {
  row: number;
  prbs: number;
  mcs: number;
  /** Every answer has it. The type leaves it open, for programs that make grants of their own. */
  layers?: number;
  bits: number;
}

export interface SlotDecision {
  policy: PolicyId;
  slot: number;
  window: number;
  slotInWindow: number;
  windowComplete: boolean;
  owners: number[];
  powers: number[];
  ratesKbps: number[];
  accumulatedRatesKbps: number[];
  utilities: number[];
  utility: number;
  served?: boolean[];
  targetRatesKbps?: number[];
  markProbabilities?: number[];
  guaranteesMet?: boolean[];
  grants?: Grant[];
  streams?: Stream[][];
  flows?: FlowAnswer[][];
  retransmitted?: number[];
  priorities?: number[];
  prices?: { rate: number[]; power: number; userPower?: number[] };
  solver: { method: 'fast' | 'subgradient'; iterations: number; converged: boolean };
}

/** Owners as rows, and powers in the caller's unit. */
function bandOf(
  { phones, subcarrierCount }: Observation,
  allocation: Allocation,
): Pick<SlotDecision, 'owners' | 'powers'> {
  const [owners, powers] = [places(subcarrierCount), numbers(subcarrierCount)];
  for (let n = 0; n < allocation.owners.length; n++) {
    if (allocation.owners[n] < 0) continue;
    const { row, powerBudget } = phones[allocation.owners[n]];
    owners[n] = row;
    powers[n] = allocation.powers[n] * (powerBudget / subcarrierCount);
  }
  for (const block of allocation.retransmissions)
    for (const [i, n] of block.subcarriers.entries()) [owners[n], powers[n]] = [block.row, block.powers[i]];
  return { owners, powers };
}

/** In the order of the rows. */
function grantsOf({ phones }: Observation, { grants }: Allocation): Grant[] {
  const keys = floats(grants.length);
  for (let i = 0; i < grants.length; i++) keys[i] = -phones[grants[i].phone].row;
  return mapped(sortFalling(range(grants.length), keys, 0), (i) => {
    const { phone, prbs, mcs, layers = phones[phone].layers, bits } = grants[i];
    return { row: phones[phone].row, prbs, mcs, layers, bits };
  });
}

/** A row has the greatest of its bearers' prices. */
function pricesOf(
  observation: Observation,
  worth: Worth,
  waterLevel: number | undefined,
  rowCount: number,
): SlotDecision['prices'] {
  const { phones, bearers, rules, kbpsPerNat, subcarrierCount } = observation;
  const { ratePrices, powerPrices = [] } = worth;
  if (!ratePrices) return undefined;
  // The price of a rate that has decayed to almost nothing can overflow, and JSON has no Infinity.
  const finite = (price: number): number => Math.min(Number.MAX_VALUE, price) || 0;
  const perPower = (price: number, k: number): number =>
    finite((price * kbpsPerNat * subcarrierCount) / phones[bearers[k].phone].powerBudget);
  const byRow = (priceOf: (k: number) => number): number[] => {
    const prices = numbers(rowCount);
    for (let k = 0; k < bearers.length; k++) {
      const { row } = phones[bearers[k].phone];
      prices[row] = Math.max(prices[row], priceOf(k));
    }
    return prices;
  };
  const rate = byRow((k) => finite(ratePrices[k]));
  if (rules.link.ownBudgets) return { rate, power: 0, userPower: byRow((k) => perPower(powerPrices[k], k)) };
  if (rules.link.equalPower || bearers.length === 0) return { rate, power: 0 };
  return { rate, power: perPower(waterLevel ? 1 / waterLevel : powerPrices[0], 0) };
}

/** The answer for every row. `memory` has counted the slot. */
export function answerOf(
  task: SlotTask,
  observation: Observation,
  worth: Worth,
  allocation: Allocation,
  memory: CellMemory,
): SlotDecision {
  const { config, slot } = observation;
  const rowCount = task.gains.userCount;
  const { owners, powers } = bandOf(observation, allocation);
  const figures = rowFiguresOf(task.users ?? listOf(rowCount, () => NO_SPEC), observation, worth, allocation, memory);
  return {
    policy: task.policy,
    slot,
    window: Math.floor(slot / config.windowSlots),
    slotInWindow: observation.slotInWindow,
    windowComplete: observation.isUsable && observation.laterSlots === 0,
    owners,
    powers,
    ratesKbps: figures.ratesKbps,
    accumulatedRatesKbps: figures.accumulatedRatesKbps,
    utilities: figures.utilities,
    utility: sum(figures.utilities),
    served: figures.served,
    targetRatesKbps: figures.targetRatesKbps,
    markProbabilities: figures.markProbabilities,
    guaranteesMet: figures.guaranteesMet,
    grants: config.nr && grantsOf(observation, allocation),
    streams: config.mimo && (allocation.streams ?? listOf(observation.subcarrierCount, () => [])),
    flows: figures.flows,
    retransmitted: task.users?.some(({ retransmit, retransmitPrbs }) => (retransmit ?? retransmitPrbs) !== undefined)
      ? allocation.retransmissions.map(({ row }) => row)
      : undefined,
    priorities: config.priorities ? prioritiesOf(observation, worth, rowCount) : undefined,
    prices: pricesOf(observation, worth, allocation.waterLevel, rowCount),
    solver: { method: worth.method ?? 'fast', iterations: worth.iterations, converged: worth.converged },
  };
}
