import type { RadioConfig, SubgradientOptions } from '../../model/config.js';
import type { User } from '../../model/users.js';
import type { Market } from '../../solver/pricing/market.js';
import { iterateSubgradient } from '../../solver/pricing/subgradient.js';
import { fillAndPolish, finish, type OpenSlot, roundOwners } from '../../solver/rounding/rounding.js';
import { LinearValuation, standbyWeights } from '../../solver/rounding/valuations.js';
import type { Verdict } from '../context.js';
import type { SlotMarket } from './slot-market.js';

/**
 * The paper's own iteration, then its owners water-filled so that the answer is feasible. Returns whether it
 * converged.
 */
export function searchAsPrinted(
  market: Market,
  slots: readonly OpenSlot[],
  users: readonly User[],
  options: SubgradientOptions,
): boolean {
  const assignments = slots.map(({ assignment }) => assignment);
  const maxSnr = assignments.reduce((most, { snr }) => snr.reduce((a, b) => Math.max(a, b), most), 0);
  // A later slot's best gain may exceed this one's.
  const converged = iterateSubgradient(
    market,
    options,
    market.supplies.length > slots.length ? 20 * Math.max(1, maxSnr) : maxSnr,
  );
  const weights = standbyWeights(market.prices, users);
  roundOwners(market, slots);
  fillAndPolish(assignments, weights, 1, new LinearValuation(weights), assignments[0].hasBacklogs ? 4 : 0);
  for (const assignment of assignments) finish(assignment, weights);
  return converged;
}

/** The paper's iteration reads the gains several times in each of its steps. */
export function effortOf({ solver, subgradient }: RadioConfig, fastEffort: number): number {
  return solver === 'subgradient' ? fastEffort * subgradient.maxSteps : fastEffort;
}

/** Dual iteration search on a slot's market, by the solver that the config names. */
export function dualIterationSearch(slotMarket: SlotMarket, warmPrice: (k: number) => number): Verdict {
  const { config, users } = slotMarket.context;
  if (config.solver === 'subgradient') {
    const converged = searchAsPrinted(slotMarket.market, slotMarket.slots, users, config.subgradient);
    const valuation = new LinearValuation(standbyWeights(slotMarket.market.prices, users));
    return { ...slotMarket.verdict(converged, valuation), method: 'subgradient' };
  }
  slotMarket.open(warmPrice);
  return slotMarket.realise(slotMarket.clear());
}
