import { curveOf } from '../model/utility.js';
import { SlotMarket } from '../planning/markets/slot-market.js';
import { smoothedRatesKbps } from '../planning/memory/smoothed-rates.js';
import { envelopeDemand } from '../solver/pricing/demand.js';
import type { CausalPolicy } from './policy.js';

/**
 * Maximises Σ weight·ln(smoothed rate), where the rate is smoothed over a window's length and carries across windows.
 */
export const proportionalFair: CausalPolicy = {
  description: 'Baseline: the greatest sum of the logarithms of smoothed rates. It ignores the utility curve',
  schedule(context) {
    const { users, config } = context;
    const smoothed = smoothedRatesKbps(context);
    const demands = users.map(({ weight, backlogKbps }, k) => {
      if (smoothed[k] === 0) return undefined;
      const curve = curveOf({ type: 'log', scaleKbps: smoothed[k] });
      return envelopeDemand({ curve, weight, haveKbps: 0, reachKbps: backlogKbps / config.windowSlots });
    });
    const slotMarket = new SlotMarket(context, demands);
    slotMarket.open(() => 0);
    return slotMarket.realise(slotMarket.clear());
  },
};
