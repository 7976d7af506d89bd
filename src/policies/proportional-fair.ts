import { curveOf } from '../model/utility.js';
import { keptRateKbps } from '../planning/memory.js';
import { SlotMarket } from '../planning/slot-market.js';
import { bandMeans } from '../solver/forecast/channel-history.js';
import { envelopeDemand } from '../solver/pricing/demand.js';
import type { CausalPolicy } from './policy.js';

/**
 * Maximises Σ weight·ln(smoothed rate), where the rate is smoothed over a window's length and carries across windows.
 */
export const proportionalFair: CausalPolicy = {
  description: 'Baseline: the greatest sum of the logarithms of smoothed rates. It ignores the utility curve',
  schedule(context) {
    const { users, memory, config } = context;
    const meanSnr = bandMeans(context.snr, users.length);
    const demands = users.map(({ weight, backlogKbps }, k) => {
      if (meanSnr[k] === 0) return undefined;
      // A small head start keeps the logarithm finite for a user that has had nothing.
      const headStartKbps = 1e-2 * context.kbpsPerNat * Math.log1p(meanSnr[k]);
      const keptKbps = keptRateKbps(memory.users[k], config.windowSlots);
      const curve = curveOf({ type: 'log', scaleKbps: keptKbps + headStartKbps });
      return envelopeDemand({ curve, weight, haveKbps: 0, reachKbps: backlogKbps / config.windowSlots });
    });
    const slotMarket = new SlotMarket(context, demands);
    slotMarket.open(() => 0);
    return slotMarket.realise(slotMarket.clear());
  },
};
