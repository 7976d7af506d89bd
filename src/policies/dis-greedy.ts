import { huge, record } from '../model/stored.js';
import { dualIterationSearch, effortOf } from '../planning/markets/dual-iteration.js';
import { outlooksOf, SlotMarket } from '../planning/markets/slot-market.js';
import { envelopeDemand } from '../solver/pricing/demand.js';
import type { CausalPolicy } from './policy.js';

/** Section 6: maximise Σ U(S + R/T) in this slot alone (19). */
export const disGreedy: CausalPolicy<{ priceShare: number }> = {
  description: "The paper's DIS Greedy: the most added utility in this slot, with no thought for later ones",
  isDownlinkOnly: true,
  effort: (config) => effortOf(config, 1),
  userState: { fresh: () => ({ priceShare: 0 }), stored: record({ priceShare: huge }) },
  schedule(context, states) {
    const demands = outlooksOf(context, false).map((outlook) => envelopeDemand(outlook));
    // λ̄ moves with S, so it is λ's share of it that carries over.
    const warmPrice = (k: number): number =>
      context.earlierSlots === 0
        ? context.memory.users[k].openingPrice
        : states[k].priceShare * (demands[k]?.maxPrice ?? 0);
    const slotMarket = new SlotMarket(context, demands);
    const verdict = dualIterationSearch(slotMarket, warmPrice);
    states.forEach((state, k) => {
      state.priceShare = slotMarket.market.prices[k] / (demands[k]?.maxPrice ?? 1);
    });
    return verdict;
  },
};
