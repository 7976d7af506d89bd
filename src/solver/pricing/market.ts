import type { Link } from '../../model/link.js';
import { clamp } from '../../model/vectors.js';
import { floats, zeros } from '../scratch.js';
import type { Demand, Reply } from './demand.js';
import { Contests, type Supply } from './supply.js';

/** Rate counts at a share of λ̄ as well as at its price, so that a cell with capacity to spare is not solved finely. */
const WORTH_SHARE = 0.02;

/**
 * The dual (4) as a market: users demand rate, and supplies sell it for power. The unknowns are the logarithms of
 * one rate price per user, then of one power price per supply, so no step or tolerance has a unit.
 */
export class Market {
  readonly userCount: number;
  readonly size: number;
  readonly prices: Float64Array;
  readonly ratePrices: Float64Array;
  /** What each user gets at these prices, as an addition to its window average. */
  readonly supplyKbps: Float64Array;
  /** Of the dual, by ln(price): the value of the excess supply. */
  readonly gradient: Float64Array;
  /** The range that each price may move in. It is a single point for a price that is settled. */
  readonly lowPrices: Float64Array;
  readonly highPrices: Float64Array;
  /** λ times the demand's elasticity. */
  readonly demandCurvature: Float64Array;
  readonly contests: Contests;
  /** How far supply is from demand, as a share of what is traded. */
  imbalance = Infinity;
  /** Evaluations so far: the unit in which work is counted and capped. */
  steps = 0;
  private readonly reply: Reply = { kbps: 0.5, elasticityKbps: 0.5, lowPrice: 0.5, highPrice: 0.5 };

  /** A user with no demand takes no part. */
  constructor(
    readonly demands: (Demand | undefined)[],
    readonly supplies: readonly Supply[],
    readonly link: Link,
    readonly subcarrierCount: number,
  ) {
    this.userCount = demands.length;
    this.size = demands.length + supplies.length;
    this.prices = zeros(this.size);
    this.ratePrices = this.prices.subarray(0, this.userCount);
    this.supplyKbps = zeros(this.userCount);
    this.gradient = floats(this.size);
    this.lowPrices = floats(this.size);
    this.highPrices = floats(this.size);
    this.demandCurvature = floats(this.userCount);
    let maxContests = 0;
    let maxEntrants = 0;
    for (const supply of supplies) {
      maxContests += supply.maxContests;
      maxEntrants += supply.maxEntrants;
    }
    this.contests = new Contests(maxContests, maxEntrants);
  }

  /** Puts a user's price as near to `price` as its demand allows. */
  setRatePrice(k: number, price: number): void {
    const demand = this.demands[k];
    this.prices[k] = demand ? clamp(price > 0 ? price : demand.maxPrice, demand.minPrice, demand.maxPrice) : 0;
  }

  evaluate(softness: number): void {
    const { userCount, prices, supplyKbps, gradient, contests, reply } = this;
    this.steps++;
    contests.clear();
    supplyKbps.fill(0);
    let traded = 0;
    let mismatch = 0;
    // A shortage counts by its size too: at a price far too low, its value is tiny.
    let shortage = 0;
    for (let g = 0; g < this.supplies.length; g++) {
      const supply = this.supplies[g];
      const i = userCount + g;
      contests.powerIndex = i;
      supply.offer(this.ratePrices, prices[i], softness, contests);
      let sold = 0;
      for (let k = 0; k < userCount; k++) {
        supplyKbps[k] += supply.kbpsPerNat * supply.nats[k];
        sold += supply.nats[k];
      }
      const settled = this.link.equalPower;
      gradient[i] = settled ? 0 : prices[i] * supply.kbpsPerNat * (this.subcarrierCount - supply.power);
      this.lowPrices[i] = settled ? prices[i] : 0;
      // A supply that sells nothing must get cheaper, whatever the other prices do.
      this.highPrices[i] = settled || sold === 0 ? prices[i] : Infinity;
      mismatch += Math.abs(gradient[i]);
      shortage = Math.max(shortage, 1 - this.subcarrierCount / supply.power);
    }
    for (let k = 0; k < userCount; k++) {
      const demand = this.demands[k];
      gradient[k] = this.demandCurvature[k] = 0;
      this.lowPrices[k] = this.highPrices[k] = prices[k];
      if (!demand) continue;
      demand.reply(prices[k], supplyKbps[k], reply);
      traded += prices[k] * supplyKbps[k] + WORTH_SHARE * demand.maxPrice * Math.min(supplyKbps[k], reply.kbps);
      gradient[k] = prices[k] * (supplyKbps[k] - reply.kbps);
      this.demandCurvature[k] = prices[k] * reply.elasticityKbps;
      this.lowPrices[k] = Math.min(prices[k], reply.lowPrice);
      this.highPrices[k] = Math.max(prices[k], reply.highPrice);
      mismatch += Math.abs(gradient[k]);
      if (gradient[k] < 0)
        shortage = Math.max(shortage, (reply.kbps - supplyKbps[k]) / (reply.kbps + reply.elasticityKbps));
    }
    this.imbalance = mismatch === 0 ? 0 : Math.max(Math.min(1e6, mismatch / traded), shortage / 10);
  }

  /** out = H·direction, for the supply side of the dual. */
  multiply(direction: Float64Array, out: Float64Array): void {
    const { userCount, prices } = this;
    out.fill(0);
    for (let g = 0; g < this.supplies.length; g++) {
      const { elasticCounts, kbpsPerNat } = this.supplies[g];
      let total = 0;
      for (let k = 0; k < userCount; k++) {
        const change = kbpsPerNat * elasticCounts[k] * prices[k] * (direction[k] - direction[userCount + g]);
        out[k] += change;
        total += change;
      }
      out[userCount + g] = -total;
    }
    this.contests.multiply(direction, out);
  }

  /** The diagonal of the same matrix. */
  writeDiagonal(diagonal: Float64Array): void {
    diagonal.fill(0);
    for (let g = 0; g < this.supplies.length; g++) {
      const { elasticCounts, kbpsPerNat } = this.supplies[g];
      for (let k = 0; k < this.userCount; k++) {
        const curvature = kbpsPerNat * elasticCounts[k] * this.prices[k];
        diagonal[k] += curvature;
        diagonal[this.userCount + g] += curvature;
      }
    }
    this.contests.addDiagonal(diagonal);
  }
}
