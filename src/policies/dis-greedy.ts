import { envelopeDemand } from '../solver/demand.js';
import { dualIterationSearch } from './dual-iteration.js';
import type { CausalPolicy } from './policy.js';
import { outlooksOf, SlotMarket } from './slot-market.js';

/** Section 6: maximise Σ U(S + R/T) in this slot alone (19). */
export const disGreedy: CausalPolicy = {
  description: "The paper's DIS Greedy: the most added utility in this slot, with no thought for later ones",
  isSlow: ({ solver }) => solver === 'subgradient',
  schedule(context) {
    const demands = outlooksOf(context, 0).map((outlook) => envelopeDemand(outlook));
    // λ̄ moves with S, so it is λ's share of it that carries over.
    const warmPrice = (k: number): number =>
      context.slotInWindow === 0
        ? context.memory.users[k].openingPrice
        : context.memory.users[k].priceShare * (demands[k]?.maxPrice ?? 0);
    return dualIterationSearch(new SlotMarket(context, demands), warmPrice);
  },
};
