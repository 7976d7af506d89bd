import type { Outlook } from '../pricing/demand.js';
import type { KnownSlot } from '../pricing/known-slot.js';
import type { Market } from '../pricing/market.js';

/** Equation (6) for one user: the greatest weight·U(S) − λ·S with S from `lowKbps` to `highKbps`. */
export function bestSurplus({ curve, weight }: Outlook, price: number, lowKbps: number, highKbps: number): number {
  if (price === 0) return weight * curve.value(highKbps);
  // A convex stretch peaks at an end, so these are the only candidates.
  const inner = curve.kind === 'table' ? curve.cornersKbps : [curve.rateAtSlope(price / weight)];
  let best = -Infinity;
  for (const kbps of [lowKbps, highKbps, ...inner]) {
    if (kbps >= lowKbps && kbps <= highKbps && kbps < Infinity)
      best = Math.max(best, weight * curve.value(kbps) - price * kbps);
  }
  return best;
}

/**
 * Equation (5) at the prices of the market's last evaluation, with nothing softened. At any prices it bounds the
 * utility of every plan whose rates lie in the given ranges.
 */
export function dualValue(
  market: Market,
  slots: readonly KnownSlot[],
  outlooks: readonly Outlook[],
  lowsKbps: readonly number[],
  highsKbps: readonly number[],
): number {
  const { prices, userCount, subcarrierCount, link } = market;
  let value = 0;
  let highestPrice = 0;
  for (let k = 0; k < userCount; k++) {
    value += bestSurplus(outlooks[k], prices[k], lowsKbps[k], highsKbps[k]);
    highestPrice = Math.max(highestPrice, prices[k]);
  }
  slots.forEach(({ kbpsPerNat, surplus }, t) => {
    let powerPrice = 0;
    // A user that bids for nothing spends nothing, so the price of its own budget may as well be 0.
    for (let b = 0; b < market.budgetCount && !link.equalPower; b++)
      if (!link.ownBudgets || prices[b] > 0) powerPrice += prices[market.powerIndex(t, b)];
    // Φ is a difference of logarithms. This covers its rounding, so that the bound holds in floating point too.
    const rounding = 1e-13 * highestPrice * subcarrierCount;
    value += kbpsPerNat * (powerPrice * subcarrierCount + surplus + rounding);
  });
  return value;
}
