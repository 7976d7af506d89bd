import { natsOf } from '../../model/link.js';
import type { Market } from '../../solver/pricing/market.js';
import type { OpenSlot } from '../../solver/rounding/rounding.js';
import { standbyWeights } from '../../solver/rounding/valuations.js';

/** A user's marginal utility at an even share of the subcarriers: where its price starts when it has no past. */
export function evenSharePrice(market: Market, k: number, meanSnr: number): number {
  let kbpsPerNat = 0;
  for (const supply of market.supplies) kbpsPerNat += supply.kbpsPerNat;
  const nats =
    (market.subcarrierCount / market.userCount) * natsOf(market.link, meanSnr * (1 + Math.log(market.userCount)));
  return market.demands[k]?.slope(kbpsPerNat * nats) ?? 0;
}

/** An uplink user's water level with an even share of the subcarriers. */
export function evenShareLevel({ userCount, subcarrierCount }: Market, meanSnr: number): number {
  return Math.min(userCount, subcarrierCount) + (meanSnr > 0 ? 1 / (meanSnr * (1 + Math.log(userCount))) : 0);
}

/** Starts each downlink power price at the water level that spends its slot's budget. Later slots start as the first does. */
export function openPowerPrices(
  market: Market,
  slots: readonly OpenSlot[],
  users: readonly { weight: number }[],
): void {
  const { prices, userCount } = market;
  if (market.link.ownBudgets) return;
  prices.fill(1, userCount);
  if (market.link.equalPower) return;
  const weights = standbyWeights(market.prices, users);
  slots.forEach(({ assignment, supply }, g) => {
    assignment.owners.fill(-1);
    assignment.carriedNats.fill(0);
    assignment.claimIdle(weights);
    supply.leaders.set(assignment.owners);
    const level = assignment.fill(weights, false);
    prices[userCount + g] = level < Infinity ? 1 / level : 1e-3 * weights.reduce((a, b) => Math.max(a, b));
  });
  prices.fill(prices[userCount], userCount + slots.length);
}
