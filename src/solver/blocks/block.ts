import { natsOf } from '../../model/link.js';
import { type BlockRules, grantedNats } from '../../model/rules.js';
import type { Assignment } from '../rounding/assignment.js';
import { floats, integers } from '../scratch.js';

/** A product is turned into its logarithm once it passes this, long before it could overflow. */
const LARGE = 1e100;

/**
 * A block on trial, grown one subcarrier at a time. In the uplink it has its user's whole budget. In the downlink it
 * has one share per subcarrier, which the cell can always give.
 */
export class Block {
  readonly subcarriers: Int32Array;
  count = 0;
  /** Subcarriers added and rates worked out so far: the unit in which a search is capped. */
  work = 0;
  /** [user][subcarrier]: the rate at one share of power. Filled for the users that have data. */
  readonly shareNats: Float64Array;
  private readonly snrs: Float64Array;
  private user = 0;
  private worstSnr = 0.5;
  private worstNats = 0.5;
  private inverseSum = 0.5;
  private natsSum = 0.5;

  constructor(
    private readonly slot: Assignment,
    private readonly rules: BlockRules,
  ) {
    const { snr, userCount, subcarrierCount, backlogNats } = slot;
    const { link } = rules;
    this.subcarriers = integers(subcarrierCount);
    this.snrs = floats(subcarrierCount);
    this.shareNats = floats(snr.length);
    for (let k = 0; k < userCount; k++) {
      for (let n = 0; n < subcarrierCount; n++)
        this.shareNats[k * subcarrierCount + n] = backlogNats[k] > 0 ? natsOf(link, snr[n * userCount + k]) : 0;
    }
  }

  start(k: number): void {
    this.user = k;
    this.count = this.inverseSum = this.natsSum = 0;
    this.worstSnr = Infinity;
  }

  add(n: number): void {
    const { slot, user } = this;
    const snr = slot.snr[n * slot.userCount + user];
    const nats = this.shareNats[user * slot.subcarrierCount + n];
    this.snrs[this.count] = snr;
    this.subcarriers[this.count++] = n;
    this.inverseSum += 1 / snr;
    this.natsSum += nats;
    if (snr < this.worstSnr) {
      this.worstSnr = snr;
      this.worstNats = nats;
    }
    this.work++;
  }

  /** What the carrier grants it. */
  nats(): number {
    this.work += 2;
    return this.count === 0 ? 0 : grantedNats(this.rules, this.possibleNats(), this.count);
  }

  private possibleNats(): number {
    const { count, rules } = this;
    const { link } = rules;
    const { subcarrierCount } = this.slot;
    const budget = link.ownBudgets ? subcarrierCount : count;
    // The best powers for the worst subcarrier make all of them equal.
    if (rules.isWorst && !rules.isEven) return count * natsOf(link, budget / this.inverseSum);
    if (!link.ownBudgets) return rules.isWorst ? count * this.worstNats : this.natsSum;
    if (rules.isWorst) return count * natsOf(link, (this.worstSnr * budget) / count);
    this.work += count >> 2;
    return rules.isEven ? this.evenNats(budget / count) : this.waterFilledNats(budget);
  }

  private evenNats(power: number): number {
    const most = Math.expm1(this.rules.link.maxNats);
    let nats = 0;
    // Π(1 + x) − 1, which keeps its digits when every x is tiny.
    let excess = 0;
    for (let i = 0; i < this.count; i++) {
      excess += Math.min(most, power * this.snrs[i]) * (1 + excess);
      if (excess < LARGE) continue;
      nats += Math.log(excess);
      excess = 0;
    }
    return nats + Math.log1p(excess);
  }

  private waterFilledNats(budget: number): number {
    const { snrs, count } = this;
    let level = (budget + this.inverseSum) / count;
    for (let wet = count; level * this.worstSnr < 1; ) {
      const before = wet;
      let volume = budget;
      wet = 0;
      for (let i = 0; i < count; i++) {
        if (level * snrs[i] < 1) continue;
        wet++;
        volume += 1 / snrs[i];
      }
      if (wet >= before || wet === 0) break;
      level = volume / wet;
    }
    const most = Math.exp(this.rules.link.maxNats);
    let nats = 0;
    let product = 1;
    let bestSnr = 0;
    for (let i = 0; i < count; i++) {
      bestSnr = Math.max(bestSnr, snrs[i]);
      product *= Math.min(most, Math.max(1, level * snrs[i]));
      if (product < LARGE) continue;
      nats += Math.log(product);
      product = 1;
    }
    // So weak a signal is lost in the rounding of the level, and all its power goes to one subcarrier.
    return budget * bestSnr < 1e-6 ? budget * bestSnr : nats + Math.log(product);
  }
}
