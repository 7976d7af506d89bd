import type { Link } from '../../model/link.js';
import { clamp } from '../../model/vectors.js';
import { floats, zeros } from '../scratch.js';
import type { Demand, Reply } from './demand.js';
import { Contests, type Supply, type Terms } from './supply.js';

/** Rate counts at a share of λ̄ as well as at its price, so that a cell with capacity to spare is not solved finely. */
const WORTH_SHARE = 0.02;

/**
 * The dual (4) as a market: users demand rate, and supplies sell it for power. The unknowns are the logarithms of
 * one rate price per user, then of one power price per budget of each supply, so no step or tolerance has a unit.
 */
export class Market {
  readonly userCount: number;
  readonly size: number;
  /** Per supply: one in the downlink, and one per user in the uplink. */
  readonly budgetCount: number;
  readonly terms: Terms;
  /** In the uplink: the water level at which each user enters the market. */
  readonly entryLevels: Float64Array;
  private readonly budgetStride: number;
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
    this.budgetStride = Number(link.ownBudgets);
    this.budgetCount = link.ownBudgets ? demands.length : 1;
    this.size = demands.length + supplies.length * this.budgetCount;
    this.prices = zeros(this.size);
    this.ratePrices = this.prices.subarray(0, this.userCount);
    this.terms = { ratePrices: this.ratePrices, powerPrices: floats(this.userCount), tolls: zeros(this.userCount) };
    this.entryLevels = floats(this.budgetCount).fill(1);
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
    this.contests = new Contests(maxContests, maxEntrants, this.budgetStride);
  }

  /** Where in `prices` the power price is that user k pays in supply g. */
  powerIndex(g: number, k: number): number {
    return this.userCount + g * this.budgetCount + k * this.budgetStride;
  }

  /** Puts a user's price as near to `price` as its demand allows. */
  setRatePrice(k: number, price: number): void {
    const { prices } = this;
    const demand = this.demands[k];
    const before = prices[k];
    prices[k] = demand ? clamp(price > 0 ? price : demand.maxPrice, demand.minPrice, demand.maxPrice) : 0;
    if (!this.link.ownBudgets || !demand) return;
    // Its own budget sets its water level, so its power price follows.
    for (let g = 0; g < this.supplies.length; g++) {
      const i = this.powerIndex(g, k);
      prices[i] = before > 0 ? prices[i] * (prices[k] / before) : prices[k] / this.entryLevels[k];
    }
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
      const first = this.powerIndex(g, 0);
      contests.powerIndex = first;
      for (let k = 0; k < userCount; k++) this.terms.powerPrices[k] = prices[first + k * this.budgetStride];
      supply.offer(this.terms, softness, contests);
      let sold = 0;
      let spent = 0;
      for (let k = 0; k < userCount; k++) {
        supplyKbps[k] += supply.kbpsPerNat * supply.nats[k];
        sold += supply.nats[k];
        spent += supply.powers[k];
      }
      for (let b = 0; b < this.budgetCount; b++) {
        const i = first + b;
        if (this.link.ownBudgets) {
          sold = supply.nats[b];
          spent = supply.powers[b];
        }
        const settled = this.link.equalPower || (this.link.ownBudgets && prices[b] === 0);
        gradient[i] = settled ? 0 : prices[i] * supply.kbpsPerNat * (this.subcarrierCount - spent);
        this.lowPrices[i] = settled ? prices[i] : 0;
        // A budget that sells nothing must get cheaper, whatever the other prices do.
        this.highPrices[i] = settled || sold === 0 ? prices[i] : Infinity;
        mismatch += Math.abs(gradient[i]);
        shortage = Math.max(shortage, 1 - this.subcarrierCount / spent);
      }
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
      for (let k = 0; k < userCount; k++) {
        const i = this.powerIndex(g, k);
        const change = kbpsPerNat * elasticCounts[k] * prices[k] * (direction[k] - direction[i]);
        out[k] += change;
        out[i] -= change;
      }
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
        diagonal[this.powerIndex(g, k)] += curvature;
      }
    }
    this.contests.addDiagonal(diagonal);
  }
}
