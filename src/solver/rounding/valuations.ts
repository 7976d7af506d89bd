import { envelopeDemand, type Outlook, withRate } from '../pricing/demand.js';
import type { Market } from '../pricing/market.js';
import { floats } from '../scratch.js';
import type { Valuation } from './polish.js';

/** Each user's price. A user that is out of the market gets one so low that it takes only what no other can use. */
export function standbyWeights(prices: Float64Array, users: readonly { weight: number }[]): Float64Array {
  let lowest = Infinity;
  let heaviest = 0;
  for (let k = 0; k < users.length; k++) {
    if (prices[k] > 0) lowest = Math.min(lowest, prices[k]);
    heaviest = Math.max(heaviest, users[k].weight);
  }
  const standby = (lowest < Infinity ? 1e-6 * lowest : 1) / heaviest;
  const weights = floats(users.length);
  for (let k = 0; k < users.length; k++) weights[k] = prices[k] > 0 ? prices[k] : standby * users[k].weight;
  return weights;
}

// The two usual valuations are classes, whose methods the compiler can inline into a search. Closures it cannot.

export class LinearValuation implements Valuation {
  constructor(private readonly weights: Float64Array) {}

  value(k: number, kbps: number): number {
    return this.weights[k] * kbps;
  }

  slope(k: number): number {
    return this.weights[k];
  }
}

/** Worth its weight at the target. The slope halves within about half the slack, which must exceed the target. */
export class ValuationAround implements Valuation {
  constructor(
    private readonly weights: Float64Array,
    private readonly targetsKbps: Float64Array,
    private readonly slackKbps: Float64Array,
  ) {}

  value(k: number, kbps: number): number {
    const overKbps = kbps - this.targetsKbps[k];
    return this.weights[k] * overKbps * (this.slackKbps[k] / (this.slackKbps[k] + overKbps));
  }

  slope(k: number, kbps: number): number {
    const shrink = this.slackKbps[k] / (this.slackKbps[k] + kbps - this.targetsKbps[k]);
    return this.weights[k] * shrink * shrink;
  }
}

/** The envelopes that the market priced. For when these slots are all that is left. */
export function envelopeValuation({ demands }: Market, weights: Float64Array): Valuation {
  return {
    value: (k, kbps) => demands[k]?.value(kbps) ?? weights[k] * kbps,
    slope: (k, kbps) => demands[k]?.slope(kbps) ?? weights[k],
  };
}

/** The utility itself. */
export function trueValuation(outlooks: readonly Outlook[]): Valuation {
  return {
    value: (k, kbps) => outlooks[k].weight * outlooks[k].curve.value(outlooks[k].haveKbps + kbps),
    slope: (k, kbps) => envelopeDemand(withRate(outlooks[k], outlooks[k].haveKbps + kbps))?.maxPrice ?? 0,
  };
}

/**
 * For a slot with more to come: rate is worth its price at the planned amount, and a little less beyond it, since
 * later slots absorb most of a difference. The market's first supply is the slot.
 */
export function plannedValuation(market: Market, weights: Float64Array, kbpsPerNat: number): Valuation {
  const targetsKbps = floats(market.userCount);
  const slackKbps = floats(market.userCount);
  for (let k = 0; k < market.userCount; k++) {
    targetsKbps[k] = kbpsPerNat * market.supplies[0].nats[k];
    const laterKbps = market.supplyKbps[k] - targetsKbps[k];
    slackKbps[k] = targetsKbps[k] + 6 * laterKbps + (2 * market.demandCurvature[k]) / weights[k] + kbpsPerNat;
  }
  return new ValuationAround(weights, targetsKbps, slackKbps);
}
